"""Codes, limits, units and rows that are not results, on small simulated files."""

import io

import pandas as pd
import pytest

import bayescensor as bc
from tests.helpers import ROOT, cli, cli_json, integrate, write

PORTAL = (
    "ResultMeasureValue,ResultDetectionConditionText,MeasureQualifierCode,"
    "DetectionQuantitationLimitTypeName,DetectionQuantitationLimitMeasure/MeasureValue,"
    "ActivityTypeCode|"
)


def read(text, **options):
    """Read a CSV file whose lines are parted by bars."""
    return bc.read(io.StringIO(text.replace("|", "\n")), **options)


def case(name, text, expected, **options):
    return pytest.param(text, options, expected, id=name)


READ = [
    case("a code", "result,remark|0.5,K|0.8,|1,", "<0.5 0.8 1", code={"K": "below"}),
    case("in any column", "x,zz|0.5,k|0.8,|1,", "<0.5 0.8 1", code={"K": "below"}),
    case("in the cell", "result|0.5 K|K0.2|9 G", "<0.5 <0.2 >9", code={"K": "below", "G": "above"}),
    case(
        "a text", "result|n.n.|2|kaputt", "<1 2", code={"n.n.": "below", "kaputt": "skip"}, limit=1
    ),
    case(
        "a number is a flag's",
        "x,c|10,1|1,10",
        "10 <1",
        value="x",
        code={"10": "below", "1": "detect"},
    ),
    case("negative", "result|-0.5|-99|2", "<0.5 2", code={"negative": "below", "-99": "skip"}),
    case("empty results", "id,result|a,|b,2|,|c,3", "<1 2 3", code={"": "below"}, limit=1),
    case("empty flags", "x,seen|1,|2,X|3,X", "<1 2 3", code={"": "below", "X": "detect"}),
    case("letters beside U", 'result,qualifier|1,U|5,D|3,"J,B"|9,P', "<1 5 3 9"),
    case("a flag that settles", "result,detect_flag,qualifier|1,N,UX|5,Y,ZZ", "<1 5"),
    case("remarks", "result,notes|1,below LOD|5,pump replaced|3,", "<1 5 3", qualifier="notes"),
    case("above a lower limit", "result,flag|1,<LOD|5,>LOD", "<1 5"),
    case("signs anywhere", "zz,x|<,1|,5|>,9", "<1 5 >9"),
    case("its own flag", "Pb,Pb flag,Zn,Zn flag|1,U,2,|3,,4,U", "2 <4", analyte="Zn"),
    case("a flag before", "id,Q,Pb,Q,Zn|a,<,1,,2|b,,3,<,4", "2 <4", value="Zn"),
    case("a flag after", "id,Pb,Q,Zn,Q|a,1,<,2,|b,3,,4,<", "<1 3", value="Pb"),
    case("another's flag", "Pb,Pb_cens,Zn|1,1,2|3,0,4", "2 4", value="Zn"),
    case("<LOQ alone", "result,LOD,LOQ|<LOQ,1,3|5,1,3", "<3 5"),
    case("<LOD alone", "result,RL,LOD|<LOD,3,1|5,3,1", "<1 5"),
    case("both", "result,LOD,LOQ|<LOD,1,3|<LOQ,1,3|5,1,3", "<1 [1-3] 5"),
    case("estimates", "result,qual,MDL,RL|1,U,.1,1|,U,.1,1|.4,J,.1,1", "<0.1 <0.1 0.4"),
    case("no estimates", "result,qual,MDL,RL|,U,.1,1|4,,.1,1", "<1 4"),
    case("reported at the MDL", "result,qual,MDL,RL|.1,U,.1,1|4,,.1,1", "<0.1 4"),
    case("a chosen limit", "result,qual,MDL,RL|,U,.1,1|.4,J,.1,1", "<1 0.4", limit="RL"),
    case("a limit's unit", "result,unit,RL,RL_unit|ND,mg/L,50,ug/L|2,mg/L,,|3,mg/L,,", "<0.05 2 3"),
    case(
        "per filter",
        "Result (mg/m3),LOD (ug),Vol (L)|ND,5,500|ND,5,250|2,5,9",
        "<0.01 <0.02 2",
        volume="Vol",
    ),
    case("all masses", "mass (ug),volume_m3|<2,0.5|8,2", "<4 4", volume="volume_m3"),
    case("units by contents", "value,zz|1,ug/l|2000,ng/l|3,ug/l", "1 2 3"),
    case("mega", "result,unit|1,MBq/L|2,kBq/L|3,kBq/L", "1000 2 3"),
    case("ProUCL's missing", "X,D_X|1,0|1E31,1|3,1", "<1 3"),
    case("counts", "result,n|<1,2|5,1|7,0", "<1 <1 5", count="n"),
    case("summaries", "id,result|a,1|b,<2|c,4|Geo mean,2|My limit,9|95% UCL,7|OEL,5", "1 <2 4"),
    case("limits on top", "id,Pb|Units,mg/kg|LOR,0.5|Action level,300|a,ND|b,2|c,3", "<0.5 2 3"),
    case("an unlabelled sum", "id,result|a,1|b,2|c,4|d,8|,|,15", "1 2 4 8"),
    case("group means", "site,id,result|A,1,1|A,2,3|Mean,,2|B,3,5|B,4,7|Mean,,6", "1 3 5 7"),
    case("Max is a worker", "worker,result|Ann,1|Bo,2|Cy,4|Max,8", "1 2 4 8"),
    case("blanks", "id,kind,result|a,area,1|b,Trip blank,<1|c,Matrix spike,50|d,area,2", "1 2"),
    case("wanted blanks", "kind,result|area,1|Trip blank,<2", "<2", where={"kind": "Trip blank"}),
    case(
        "a crosstab",
        "Analyte,Unit,Guideline,A,B,C|Lead,mg/L,9,<1,2,3|Zinc,mg/L,9,4,5,6",
        "<1 2 3",
        analyte="lead",
    ),
    case(
        "dates as samples",
        "Parameter,2020-01-01,2020-02-01|Lead,<1,2|Zinc,4,5",
        "4 5",
        analyte="Zinc",
    ),
    case("pairs", ",A,,B,|Name,Result,Q,Result,Q|Lead,1,U,2,|Zinc,4,,5,U", "4 <5", analyte="Zinc"),
    case(
        "two headers", "id,Lead,,Zinc,|,Result,Q,Result,Q|a,1,U,2,|b,3,,4,U", "2 <4", analyte="Zinc"
    ),
    case(
        "the lower header",
        "id,Lead,,Zinc,|,Result,Q,Result,Q|a,1,U,2,|b,3,,4,U",
        "2 <4",
        value="Result #2",
    ),
    case("any column's rows", "stoff,result|Blei,1|Zink,2|Blei,<3", "1 <3", analyte="Blei"),
    case("another, undetected", "id,Foo,Bar|a,1,<LOD|b,2,<LOD", "1 2", value="Foo"),
    case("neodymium", "La,Nd|1,11|2,12|3,13|4,14|5,15", "1 2 3 4 5", value="La"),
    case("other codes", "result,flag,Q,smoke_detector|1,A,Q1,yes|<2,P,Q2,no", "1 <2"),
    case("a task", "task,result|Screening,1|Mixing,2|Bagging,3|Cleaning,4|Loading,5", "1 2 3 4 5"),
    case("no crosstab", "analyte,x,depth,temp|Lead,<1,3,9|Zinc,2,4,9", "<1", analyte="Lead"),
    case("Portal codes", PORTAL + "1,,DL,,,|2,,H;J,,,|9,,GT,,,|3,,R,,,", "<1 2 >9"),
    case("Portal traces", PORTAL + ",Trace,,Lower Quantitation Limit,1,|2,,,,,", "<1 2"),
    case(
        "Portal controls",
        PORTAL
        + "1,,,,,Quality Control Sample-Lab Spike|2,,,,,Quality Control Sample-Field Replicate",
        "2",
    ),
    case("wide NWIS", "r00618,p00618|<,0.1|E,0.2", "<0.1 0.2"),
]


@pytest.mark.parametrize(("text", "options", "expected"), READ)
def test_what_is_read(text, options, expected):
    assert read(text, **options).to_strings() == expected.split()


STOPPED = [
    case("one unknown code", "result,letter|1,<|2,M|3,", "'letter'.*--code '<=below'"),
    case("a qualifier", "result,qualifier|1,U|12,DUP", "'DUP'.*line 3: '12', 'DUP'.*--code"),
    case("D beside a sign", "result,qualifier|1,<|2,D|7,", "'D'.*--code"),
    case("D on tied results", "result,qual|1,U|2,D|2,D|2,D|7,|8,|9,", "'D', which marks the tied"),
    case("in the cell", "result|1 K|2", "'K'.*--code"),
    case(
        "at a limit",
        "x,zz,lim|1,a,1|2,a,2|3,a,3|4,a,4|5,b,1|6,b,2|7,b,3|8,b,1|9,b,1|8,b,4|7,b,4",
        "equal 'lim'",
        value="x",
    ),
    case("tied lowest", "x,zz|1,7|1,7|1,7|2,|3,|5,|8,", "tied lowest results with '7'", value="x"),
    case("words", "result,zz|1,result was below LOD|5,windy|6,calm", "--qualifier 'zz'"),
    case("a twin", "value,text|0.5,<1|2,2|3,3", "--value 'text'"),
    case("a shared flag", "Lead,Q,Zinc|1,U,2|3,,4", "may belong to 'Lead'", value="Zinc"),
    case("between two", "Lead,zz,Zinc|1,<,2|3,,4", "'zz'.*signs", value="Zinc"),
    case("two units, flags named", "x,c,aa,bb|1,0,ug/l,mg/l|2,1,ng/l,mg/l", "vary", censored="c"),
    case("substances", "zz,result|Zinc,1|Water temperature,12", "several analytes.*--analyte"),
    case("two units", "x,id,aa,bb|1,a,ug/l,mg/l|2,b,ng/l,mg/l", "--unit 'aa'"),
    case("spikes", "qc_type,result|N,1|MS,50|N,2", "'MS=skip'"),
    case("forms", "result,zz|1,as N|4,as NO3", "'zz'.*--where"),
    case("decibels", "Leq (dBA)|81|85", "dBA.*logarithmic"),
    case("pH", "analyte,result|pH,7|pH,8", "'pH'.*logarithmic"),
    case("logs", "log10_copies|3|4", "logarithmic"),
    case("per filter", "Result (mg/m3),LOD (ug/filter)|ND,5|2,5", "--volume"),
    case("no unit of volume", "mass (ug),air|2,5", "unit of volume", volume="air"),
    case("<LOQ with an LOD", "result,LOD|<LOQ,1|5,1", "wrong kind"),
    case(
        "Portal limits", PORTAL + ",Not Detected,,Upper Quantitation Limit,9,|2,,,,,", "wrong kind"
    ),
    case("Portal codes", PORTAL + "1,,XYZ,,,|2,,,,,", "'XYZ'"),
    case("half a count", "result,n|1,2.5", "whole number", count="n"),
    case("a huge count", "result,n|1,1e12", "the limit is", count="n"),
    case("no such analyte", "analyte,result|Lead,1", "Did you mean 'Lead'", analyte="Led"),
    case("no such meaning", "result|1", "Did you mean 'below'", code={"K": "belo"}),
]


@pytest.mark.parametrize(("text", "options", "expected"), STOPPED)
def test_what_stops(text, options, expected):
    with pytest.raises(bc.InputError, match=expected):
        read(text, **options)


WARNED = [
    case("many empty", "id,result|a,|b,|c,2|d,3", "2 of 4 rows have no result"),
    case("negative", "result|-99|2", "--code=-99=skip", limit=1),
    case("counts", "lower,upper,count|0,1,40|1,2,3", "--count 'count'"),
    case("letters", "result,qual|1,U|5,D", "'D' in 'qual' were read as detects"),
    case("estimates", "result,qual,MDL,RL|,U,.1,1|.4,J,.1,1", "below the detection limit in 'MDL'"),
    case("coded blanks", "qc_type,result|N,1|LB,<1", "'LB=skip'"),
    case("a named flag wins", "x,c,zz|1,0,<|2,1,|3,0,", "'zz'", censored="c"),
    case("a near miss", "job,result|a b,1|A B,2", "left out 'A B'", where={"job": "a b"}),
    case("yes or no", "x,zz|1,0|2,1|3,1|4,0", "If 'zz' marks"),
    case("a lone mark", "x,zz|1,*|3,*|2,|4,|5,", "low results with '*'"),
    case("inverted", "x,censored|1,0|1,0|1,0|4,1|6,1|9,1", "Check its sense"),
]


@pytest.mark.parametrize(("text", "options", "expected"), WARNED)
def test_what_warns(text, options, expected):
    assert any(expected in note for note in read(text, **options).notes)


def test_labels_that_look_alike():
    data = read("job,result|Op\u00e9,1|Ope\u0301,2|op\u00e9,3|op\u00e9,4")
    assert list(data.grouped("job").count()) == [2, 2]
    assert any("only in case" in warning for warning in integrate(data, by="job").warnings)


def test_each_analyte_keeps_its_unit(tmp_path):
    text = "Parameter,result,unit|Lead,1,ug/L|Lead,2,ug/L|Lead,0.003,mg/L|Iron,4,mg/kg|Iron,6,mg/kg"
    data = read(text, by="analyte")
    assert (data.to_strings(), data.unit) == (["1", "2", "3", "4", "6"], None)
    assert data.subset(data.upper > 3).unit == "mg/kg"
    with pytest.raises(bc.InputError, match="needs one unit"):
        data.recensor()
    saved = bc.load(integrate(data, by="analyte").save(tmp_path / "fit.nc")).data
    assert saved.group_units("analyte") == {"Iron": "mg/kg", "Lead": "ug/L"}


def test_nhanes_flags_are_paired_by_what_they_mark():
    frame = pd.DataFrame(
        {
            "LBXPFOA": [0.07, 0.07, 1.2, 3.1, 9.0],
            "LBXVBZN": [5.0, 0.14, 0.14, 7.0, 1000],
            "LBDVZBLC": [0, 1, 1, 0, 2],
            "LBDPFOAL": [1, 1, 0, 0, 0],
        }
    )
    limit = pytest.approx(0.07 * 2**0.5)
    assert bc.read(frame, value="LBXPFOA").upper[0] == limit
    assert bc.read(frame, value="LBXPFOA", censored="LBDPFOAL").upper[0] == limit
    found = bc.read(frame, value="LBXVBZN").counts()
    assert (found["detected"], found["left_censored"], found["right_censored"]) == (2, 2, 1)


def test_nhanes_isomers_keep_their_own_flags():
    text = "SEQN,SSNPFOA,SDNPFOAL,SSBPFOA,SDBPFOAL|1,0.07,1,0.07,1|2,2,0,0.07,1|3,4,0,0.5,0"
    found = [read(text, value=name).counts()["detected"] for name in ("SSNPFOA", "SSBPFOA")]
    assert found == [2, 1]


def test_check_stops_at_an_unknown_code_and_a_model_file_explains_it(tmp_path):
    path = write(tmp_path, "site,result,remark\na,1,K\nb,2,<=\nc,3,\n")
    assert cli("check", path).exit_code == 2
    assert cli_json("check", path, "--skip-unusable")["data"]["skipped"] == 1
    model = write(tmp_path, 'code = { K = "below", "<=" = "detect" }', "lab.toml")
    found = cli_json("check", path, "--model", model)
    assert (found["data"]["sum_left_limits"], found["data"]["sum_detected"]) == (1, 5)
    assert found["diagnostics"]["columns"] == {"result": "value", "remark": "qualifier"}
    assert list(found["diagnostics"]["other_columns"]) == ["site"]
    assert "no sign of censoring" in cli("check", path, "--model", model).stdout


def test_the_laboratory_model_file():
    found = cli_json("check", "--model", ROOT / "models" / "laboratory.toml")["data"]
    assert (found["detected"], found["sum_left_limits"], found["skipped"]) == (3, 0.5, 1)
