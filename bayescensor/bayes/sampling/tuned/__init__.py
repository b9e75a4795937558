"""Each model of `bayes.models`, in coordinates where its posterior is near a standard normal.

These changes of variable are exact, so a poor guide costs only speed. Tests hold each form's log
density equal to its definition's, and a benchmark shows what each one gains. Data is centred,
sorted and rounded first, so a change of unit or of row order gives the very same chains.

`mixed` is the general form, and `one_group` the only special one.

Importing these modules imports PyTensor, so do it on call.
"""
