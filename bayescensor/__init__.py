from bayescensor import classical
from bayescensor.data.censored import CensoredData
from bayescensor.data.examples import example
from bayescensor.data.reader import read
from bayescensor.errors import AnalysisWarning, InputError
from bayescensor import priors
from bayescensor.bayes.fitting import fit, build_model
