"""Small simulated files whose headings and labels the reader does not know."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import bayescensor as bc
from tests.helpers import cli_json, integrate, write
from tests.reading.test_meanings import case, read

SAMPLES = "sample,date,result|S1,2020-01-01,1|S2,2020-01-02,<2|S3,2020-01-03,4|S4,2020-01-03,9|"
WIDE = "id,depth,Lead (ug/L),Lead Q,Zinc (mg/L),Zinc Q|a,1,1,U,2,|b,2,3,,4,U|c,3,5,,6,|d,4,,,7,"
CROSSTAB = "Analyte,Unit,Norm,BH1,BH2|Lead,mg/kg,300,<5,12|Zinc,mg/kg,500,20,<5"
STOPPED_ROW = SAMPLES + "Norme,,30"

READ = [
    case("spelled units", "x,zz|100,nanograms per litre|1,ug/L|2,ug/L", "0.1 1 2"),
    case("masses", "result,zz|100,µg|1,mg|2,mg", "0.1 1 2"),
    case(
        "a limit's unit next to it",
        "result,unit,LOD,zz|ND,mg/L,50,ug/L|2,mg/L,,|3,mg/L,,",
        "<0.05 2 3",
    ),
    case("a shared unit", "result,LOD,zz|ND,50,ug/L|2,50,ug/L", "<50 2"),
    case("German limits", "result,Nachweisgrenze,Bestimmungsgrenze|<NWG,1,3|<BG,1,3", "<1 [1-3]"),
    case(
        "a limit amid samples",
        "id,result|S1,1|S2,2|Action level,300|S3,4|S4,5|S5,6|S6,7",
        "1 2 4 5 6 7",
    ),
    case("an odd row skipped", STOPPED_ROW, "1 <2 4 9", code={"norme": "skip"}),
    case("an odd row kept", STOPPED_ROW, "1 <2 4 9 30", code={"Norme": "detect"}),
    case(
        "an odd label kept", "id,result|S1,1|S2,2|S3,4|Norme,9", "1 2 4 9", code={"Norme": "detect"}
    ),
    case("a named site", SAMPLES + "Outfall,2020-01-04,30", "1 <2 4 9 30"),
    case("blanks", "id,result|a,1|EQUIP BLANK,9|Blank - field,9|Trip Blank (TB1),9|b,2", "1 2"),
    case("a task", "activity,result|blank cutting,1|grinding,2", "1 2"),
    case("total dust", "analyte,result|Total,1|Total,2|Respirable,4", "1 2 4", by="analyte"),
    case("a spring", "site,depth,result|MW1,3,1|MW2,4,2|MW3,5,3|Spring,,9", "1 2 3 9"),
    case("a lead hand", "id,role,result|a,lead,1|a,helper,2|b,lead,3|b,helper,4", "1 2 3 4"),
    case("pipes", "id,pipe,Lead (ug/L)|a,lead,1|b,copper,2|c,lead,3", "1 2 3"),
    case("a dose", "result,dose,zz|1,5,mg|2,5,mg|4,5,ug", "1 2 4"),
    case("mild steel", "type,part,result|MS,rail spike,1|SS,bolt,2|MS,nut,4", "1 2 4"),
    case("wide, undetected", "id,Foo,Bar|a,<1,ND|b,3,ND", "<1 3 <5 <5", by="analyte", limit=5),
    case("a limit of 1", "result,LOD|2,1|3,1", "2 3"),
    case("two spellings", "analyte,result|PCBs,1|PCBS,2|DDT,3", "1 2", analyte="PCBs"),
    case("B and H", "result,qualifier|1,B|3,|5,H|7,", "1 3 5 7"),
    case("a product", "id,product,result|a,zinc,1|b,lead,2|c,zinc,3", "1 2 3"),
    case(
        "a control that works",
        "control,result|LEV,1|LEV,1|LEV,1|none,4|none,7|wet,3",
        "1 1 1 4 7 3",
    ),
    case("a guideline skipped", CROSSTAB, "<5 12", analyte="Lead", code={"Norm": "skip"}),
    case("a worded sample", CROSSTAB, "300 <5 12", analyte="Lead", code={"Norm": "detect"}),
    case("a total", "Analyte,A1,A2|Lead,<5,12|Zinc,20,3|Total,20,15", "<5 12 20 3", by="analyte"),
    case(
        "a unit in the name",
        "Analyte,A1,A2|Lead (mg/kg),<5,12|Zinc (mg/kg),20,3",
        "<5 12",
        analyte="Lead",
    ),
    case("part of a heading", "id,Total Lead,Total Zinc|a,<1,2|b,3,<4", "<1 3", analyte="lead"),
    case("wide", WIDE, "<1 3 5 2 <4 6 7", by="analyte"),
    case("wide ProUCL", "As,D_As,Pb,D_Pb|1,0,2,1|3,1,4,0", "<1 3 2 <4", by="analyte"),
    case("wide in one unit", WIDE, "<1 3 5 2000 <4000 6000 7000", by="analyte", unit="ug/L"),
    # USGS's remark codes: E estimated, A average, V contaminated, S most probable, U and R not
    # detected, M and N present but not quantified.
    case(
        "NWIS", "remark_cd,result_va|<,1|>,2|E,3|A,4|V,5|S,6|U,7|R,8|M,|N,", "<1 >2 3 4 5 6 <7 <8"
    ),
]


@pytest.mark.parametrize(("text", "options", "expected"), READ)
def test_what_is_read(text, options, expected):
    assert read(text, **options).to_strings() == expected.split()


STOPPED = [
    case("French", "valeur,etat|.1,non quantifié|.4,quantifié|2,quantifié", "'etat'.*--qualifier"),
    case("German", "Wert,Befund|.1,nicht nachweisbar|.4,|2,", "'Befund'.*--qualifier"),
    case("one K", "result,zz|.1,K|.4,|.7,|2,", "'zz'.*'K=below'"),
    case("K beside signs", "result,zz|<.1,|.4,|.2,K|2,|.2,K", "'zz'.*'K=below'"),
    case("two codes", "result,zz|.1,2|.4,1|.1,2|2,1|1.2,1|.9,1|.1,2|3,1", "tied lowest"),
    case("Q in the cell", "result|0.1 Q|3|4", "'Q', which marks the lowest"),
    case("B for below", "result,qualifier|.1,B|.2,B|3,|4,", "'B', which marks the lowest"),
    case("unknown units", "result,zz|100,µg(Zn)/L|1,mg(Zn)/L", "cannot be converted"),
    case("decibels", "result,zz|85,dB(A)|88,dB(A)", "logarithmic"),
    case("pH", "id,field_pH|a,7.1|b,6.8", "logarithmic"),
    case("logs", "id,logConc|a,1.1|b,2.8", "logarithmic"),
    case(
        "one known substance",
        "id,zz,result|a,Zinc,1|a,Flow,9|b,Zinc,2|b,Flow,8",
        "several analytes",
    ),
    case("metals of a sample", "id,metal,result|a,Pb,1|a,Zn,9|b,Pb,2|b,Zn,8", "several analytes"),
    case("a bare row", SAMPLES + "Highest,,9", "'Highest=skip'"),
    case("a limit", "id,result|S1,1|S2,2|WHO limit,30|S3,4|S4,5", "'WHO limit=skip'"),
    case("a mean", "id,result|S1,1|S2,2|S3,4|S4,9|Promedio,4", "'Promedio=skip'"),
    case("a blank", "id,result|MW1,1|MW1-blank,.1|MW2,2", "'MW1-blank=skip'"),
    case("a spike", "id,result|MW-1,1|MW-1 MS,50|MW-2,2", "'MW-1 MS=skip'"),
    case("a guideline", CROSSTAB, "'Norm=skip'", analyte="Lead"),
    case(
        "a dated guideline", CROSSTAB.replace("Norm", "WHO 2011"), "'WHO 2011=skip'", analyte="Lead"
    ),
    case(
        "a row of flags",
        "Parameter,S1,S2|Lead,1,2|Lead flag,U,",
        "Line 3.*qualifiers",
        analyte="Lead",
    ),
    case("yes or no", "result,quantified|1,FALSE|2,TRUE", "'quantified'.*--detected"),
    case("one analyte", "id,result|a,1", "--by analyte needs", by="analyte"),
]


@pytest.mark.parametrize(("text", "options", "expected"), STOPPED)
def test_what_stops(text, options, expected):
    with pytest.raises(bc.InputError, match=expected):
        read(text, **options)


WARNED = [
    case("a short tie", "result,zz|.1,7|.4,1|.1,7|2,1|1.2,1", "tied lowest results with '7'"),
    case("a named site", SAMPLES + "Outfall,2020-01-04,30", "'Outfall=skip'"),
    case("nines", "result|9999|2|3", "--code 9999=skip"),
    case("two limits", "result|<LOD|<LOQ|5", "one limit served for both", limit=1),
    case("--sheet", "result|1", "--sheet has no effect", sheet="a"),
    case("--limit", "result|<1|2", "--limit has no effect", limit=1),
    case("--code", "site,result|Kent,1", "--code has no effect for 'K'", code={"K": "below"}),
    case("--analyte", "result|1", "--analyte has no effect", analyte="Lead"),
]


@pytest.mark.parametrize(("text", "options", "expected"), WARNED)
def test_what_warns(text, options, expected):
    assert any(expected in note for note in read(text, **options).notes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("result,qualifier|1,K|2,", {"code": {"k": "below"}}),
        ("result|0.5 K|<2|-99|(*)", {"code": {"K": "below", "-99": "skip", "(*)": "skip"}}),
        ("result|ND|2", {"limit": 1}),
        ("result,qualifier|,U|2,", {"limit": 1}),
    ],
)
def test_options_that_act_are_not_called_idle(text, options):
    assert not any("no effect" in note for note in read(text, **options).notes)


def test_options_for_text_have_no_effect_on_stored_numbers():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["result"], [1.5], [2]):
        book.active.append(row)
    book.save(saved)
    notes = bc.read(io.BytesIO(saved.getvalue()), encoding="cp1250").notes
    assert "--encoding has no effect on a workbook." in notes
    notes = bc.read(pd.DataFrame({"result": [1.5, 2]}), decimal=",").notes
    assert any("--decimal has no effect" in note for note in notes)


def test_a_wide_table_is_analysed_by_analyte(tmp_path):
    data = read(WIDE, by="analyte")
    assert data.group_units("analyte") == {"Lead (ug/L)": "ug/L", "Zinc (mg/L)": "mg/L"}
    alone = integrate(read(WIDE, analyte="Zinc")).summary().set_index("metric")["estimate"]
    found = integrate(data, by="analyte").summary().set_index(["group", "metric"])["estimate"]
    assert found["Zinc (mg/L)", "gm"] == pytest.approx(alone["gm"])
    path = write(tmp_path, WIDE.replace("|", "\n"))
    counts = cli_json("check", path, "--by", "analyte")["data"]
    assert (counts["rows"], counts["left_censored"], counts["skipped"]) == (8, 2, 1)


def test_the_analytes_names_are_not_taken_for_flags():
    rows = [f"Lead,0.0{n}|Zinc,{n}" for n in range(1, 9)]
    assert read("|".join(["Parameter,result", *rows]), by="analyte").notes == []


def test_another_analytes_signs_are_no_doubt():
    text = "tn_lo,tn_hi,tn_symbol,tp_lo,tp_hi,tp_symbol|1,1,,0,2,<|0,3,<,4,4,"
    assert read(text, analyte="tn").notes == []


def test_check_counts_a_non_detect_that_lacks_its_kind_of_limit(tmp_path):
    found = cli_json("check", write(tmp_path, "result,LOD\n<LOQ,1\n2,1\n"))["data"]
    assert (found["detected"], found["skipped"]) == (1, 1)


def test_a_sas_data_set():
    """Four invented rows, written by ReadStat's C library; pyreadstat cannot write this format."""
    data = bc.read(Path(__file__).with_name("lead.sas7bdat.gz"))
    assert (data.to_strings(), data.unit, len(data.skipped)) == (["<0.5", "1.25", "8"], "ug/L", 1)
