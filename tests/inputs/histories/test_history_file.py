"""Every usual form of one history gives the same fit."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lifecube as lc

pytestmark = pytest.mark.filterwarnings("ignore:The series may not revert")


def assert_reads(source, percents, frequency, /, **options):
    """θ shows the unit, κ the spacing, and delta0 the order."""
    forces = np.log(1 + np.asarray(percents) / 100)
    slope, constant = np.polyfit(forces[:-1], forces[1:], 1)
    fitted = lc.fit(source, "vasicek", **options)
    assert fitted.estimates["theta"] == pytest.approx(constant / (1 - slope), 1e-9)
    assert fitted.estimates["kappa"] == pytest.approx(-np.log(slope) * frequency, 1e-9)
    assert fitted["delta0"] == pytest.approx(forces[-1], 5e-6)


def dates(frequency, end=False, start="1996"):
    days = pd.date_range(start, periods=72, freq=f"{12 // frequency}MS")
    return days + pd.offsets.MonthEnd(12 // frequency) if end else days


def rows(pattern, days, rates):
    return [
        pattern.format(d=day, r=rate, q=day.quarter, h=(day.month + 5) // 6, f=day.year + (day.month - 1) / 12, n=n)
        for n, (day, rate) in enumerate(zip(days, rates, strict=True))
    ]


SPELLINGS = {
    1: ["{d:%Y}", "{d:%Y}.0", "FY{d:%Y}", "{d:%d/%m/%Y}", "{d:%d/%m/%y}", "{d:%Y-%m-%d}"],
    2: ["{d:%Y}H{h}", "{d:%Y}-S{h}"],
    4: ["{d:%Y}Q{q}", "{d:%Y}-Q{q}", "Q{q} {d:%Y}", "{q}Q{d:%y}", "{d:%Y}.{q}", "{f}", "{d:%m/%d/%Y}", "{d:%b %Y}"],
    12: [
        *("{d:%Y-%m}", "{d:%Y}M{d:%m}", "{d:%Y}m{d.month}", "{d:%Y%m}", "{d:%m/%Y}", "{d:%Y.%m}", "{f:.2f}"),
        *("{d:%b %Y}", "{d:%B %Y}", "{d:%b-%y}", "{d:%Y %b}", "{d:%d %b %Y}", "{d:%d-%b-%y}", '"{d:%B %d, %Y}"'),
        *("{d:%Y-%m-%d}", "{d:%Y/%m/%d}", "{d:%Y%m%d}", "{d:%Y-%m-%d} 00:00:00", "{d:%Y-%m-%d}T23:00:00+01:00"),
        *("{d:%d/%m/%Y}", "{d:%m/%d/%Y}", "{d.month}/{d.day}/{d:%y}", "{d:%d.%m.%Y}", "{d:%d.%m.%y}", "{d:%y-%m-%d}"),
    ],
}


@pytest.mark.parametrize(("frequency", "date"), [(key, each) for key in SPELLINGS for each in SPELLINGS[key]])
def test_spellings_of_dates_at_starts_and_ends_of_periods_in_either_order(write, percents, frequency, date):
    for end in (False, True):
        lines = rows(date + ",{r}", dates(frequency, end), percents)
        assert_reads(write("date,rate", *lines), percents, frequency)
        assert_reads(write(*reversed(lines)), percents, frequency)


def test_dates_that_only_their_whole_column_explains(write, percents):
    days = dates(12)
    german = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
    columns = [
        (12, (days - pd.Timestamp("1899-12-30")).days),
        (12, [float(f"{day:%Y.%m}") for day in days]),
        (12, pd.date_range("1996", periods=72, freq="BME").date),
        (12, [f"{german[day.month - 1]} {day.year}" for day in days]),
        (12, dates(12, start="2005").strftime("%d/%m/%y")),
        (1, [f"{year}/{(year + 1) % 100:02}" for year in range(1950, 2022)]),
    ]
    for frequency, column in columns:
        lines = [f"{date},{rate}" for date, rate in zip(column, percents, strict=True)]
        assert_reads(write("when,rate", *lines), percents, frequency)


@pytest.mark.parametrize(
    ("frequency", "heading", "pattern"),
    [
        (12, "year,month,rate", "{d:%Y},{d.month},{r}"),
        (12, "Month,Year,Rate", "{d:%B},{d:%Y},{r}"),
        (12, "Year,Period,Value", "{d:%Y},M{d:%m},{r}"),
        (12, "year,month,day,rate", "{d:%Y},{d.month},{d.day},{r}"),
        (12, "year,month,date,rate", "{d:%Y},{d.month},{d:%Y-%m-%d},{r}"),
        (12, "", "{d:%Y} {d.month} {r}"),
        (4, "year,month,rate", "{d:%Y},{d.month},{r}"),
        (4, "year,quarter,rate", "{d:%Y},Q{q},{r}"),
        (4, ",year,quarter,rate", "{n},{d:%Y}.0,{q}.0,{r}"),
        (4, "year,quarter,rate", "{d:%Y},{q:.1E},{r}"),
        (4, "rate,date", "{r},{d:%Y-%m-%d}"),
        (1, "date,year,rate", "2024-05-17,{d:%Y},{r}"),
        (1, "country,year,rate", "Chile,{d:%Y},{r}"),
        (1, "Jahr;Zins", "{d:%Y};{r:.3f}"),
    ],
)
def test_layouts(write, percents, frequency, heading, pattern):
    lines = rows(pattern, dates(frequency), percents)
    lines = [line.replace(".", ",") if ";" in line else line for line in lines]
    assert_reads(write(heading, *lines), percents, frequency)


def test_a_row_of_totals_under_years_and_quarters(write, percents):
    assert_reads(write("year,quarter,rate", *rows("{d:%Y},{q},{r}", dates(4), percents), "Total,180,360"), percents, 4)


def test_a_year_that_is_written_only_beside_its_first_quarter(write, percents):
    lines = [line if ",Q1," in line else line[4:] for line in rows("{d:%Y},Q{q},{r}", dates(4), percents)]
    assert_reads(write("year,quarter,rate", *lines), percents, 4)


# Those that state their unit get rates below 1%, which would be refused if it were missed.
DOWNLOADS = {
    "FRED": (1, ["observation_date,TB3MS", "1995-12-01,."], "{d:%Y-%m-%d},{r}", ["2002-01-01,"]),
    "ECB portal": (
        1,
        ['"DATE","TIME PERIOD","Euribor 3-month - Historical close (FM.M.U2.EUR.RT.MM.EURIBOR3MD_.HSTA)"'],
        '"{d:%Y-%m-%d}","{d:%Y%b}","{r}"',
        [],
    ),
    "SDMX": (
        10,
        ["KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT,UNIT_MULT"],
        'FM.M.U2.EUR,M,U2,{d:%Y-%m},{r},A,4,"Euribor, 3 months",PCPA,0',
        [],
    ),
    "Bundesbank": (
        10,
        [
            '"",BBIG1.M.D0.EUR.MMKT,BBIG1.M.D0.EUR.MMKT_FLAGS',
            '"",Money market rates / Three-month funds / Monthly average,',
            "Decimals,2,",
            "Time format code,P1M,",
            "category,GEMA,",
            "unit,% p.a.,",
            "unit multiplier,One,",
            "last update,2024-01-02 10:15:00,",
            "1995-12,.,No value available",
        ],
        "{d:%Y-%m},{r},",
        ['"",General: Unweighted averages.,'],
    ),
    "Bundesbank in German": (
        10,
        [
            '"";BBK01.SU0107;BBK01.SU0107_FLAGS',
            '"";Geldmarktsätze / Dreimonatsgeld / Monatsdurchschnitt;',
            "Einheit;% p.a.;",
            "Dimension;Eins;",
            "Stand vom;02.01.2024 10:15:00 Uhr;",
        ],
        "{d:%Y-%m};{r};",
        ['"";Bemerkung: Ungewogene Monatsdurchschnitte.;'],
    ),
    "Federal Reserve": (
        10,
        [
            '"Series Description","Market yield on U.S. Treasury securities at 1-year constant maturity"',
            '"Unit:","Percent:_Per_Year"',
            '"Multiplier:","1"',
            '"Currency:","NA"',
            '"Unique Identifier: ","H15/H15/RIFLGFCY01_N.M"',
            '"Time Period","RIFLGFCY01_N.M"',
        ],
        "{d:%Y-%m},{r}",
        [],
    ),
    "a report": (10, ["Table 4: short rates", "", "Month,Yield (%)"], "{d:%b %Y},{r}", ["Average,0.5", "Source: us"]),
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_downloads(write, percents, name):
    divisor, head, pattern, foot = DOWNLOADS[name]
    rates = np.round(percents / divisor, 3)
    lines = [line.replace(".", ",") if ";" in line else line for line in rows(pattern, dates(12), rates)]
    assert_reads(write(*head, *lines, *foot), rates, 12)


@pytest.mark.parametrize(
    ("heading", "pattern", "factor", "unit"),
    [
        ("rate", "{r:.3f}%", 1, None),
        ("rate (%)", "{r:.3f} %", 1, "percent"),
        ("rate_pct", "{r:.3f}", 1, None),
        ("Per cent per annum", "{r:.3f}", 1, None),
        ("rate", "{r:.3f}", 1, "percent"),
        ("rate", "{r:.5f}", 0.01, "decimal"),
        ("rate (decimal)", "{r:.5f}", 0.01, None),
        ("2.5 per cent Consols", "{r:.5f}", 0.01, "decimal"),
        ("yield (bp)", "{r:.1f}", 100, None),
        ("yield", "{r:.1f}", 100, "basis_points"),
    ],
)
def test_units_of_low_and_negative_rates(write, percents, heading, pattern, factor, unit):
    low = percents / 10 - 0.5
    low[0] = 0.3
    assert_reads(write(f"year,{heading}", *rows("{d:%Y}," + pattern, dates(1), low * factor)), low, 1, unit=unit)


def test_a_workbook_with_dates_percentages_and_several_sheets_and_columns(tmp_path, percents):
    book = openpyxl.Workbook()
    for title in ("Long", "Short"):
        sheet = book.create_sheet(title)
        sheet.append(["Date", "Euro", "Yen"])
        for day, rate in zip(dates(4, end=True), percents, strict=True):
            sheet.append([day.date(), 0.03, rate / (1000 if title == "Short" else 100)])
            sheet.cell(sheet.max_row, 3).number_format = "0.00%"
    book.save(tmp_path / "rates.xlsx")
    assert_reads(tmp_path / "rates.xlsx", percents / 10, 4, sheet="short", column="yen")
    assert_reads(tmp_path / "rates.xlsx", percents, 4, sheet="Long", column=3)
    with pytest.raises(lc.LifecubeError, match=r"several sheets: Long, Short\. Choose one with --sheet"):
        lc.fit(tmp_path / "rates.xlsx")


def test_daily_rates_give_one_a_month_back_from_the_latest(write, percents):
    last = datetime.date(2020, 6, 12)
    days = pd.bdate_range(end=last, start=last - datetime.timedelta(days=2170))
    # Each rate holds for half a month either side of the day that should be picked.
    rates = [percents[-1 - round((last - day.date()).days * 12 / 365.25)] for day in days]
    rates[100] = "."
    path = write("DATE,DGS10", *rows("{d:%m/%d/%Y},{r}", days, rates))
    assert_reads(path, percents, 12)
    assert "72 monthly rates, picked from daily or weekly ones" in str(lc.fit(path, "vasicek"))


def test_rates_from_python(percents):
    indexes = [
        (12, dates(12, end=True)),
        (12, dates(12).tz_localize("UTC")),
        (12, dates(12).to_period("M")),
        (4, dates(4).to_period("Q")),
        (4, pd.MultiIndex.from_product([range(2000, 2018), range(1, 5)])),
        (1, dates(1).to_period("Y")),
        (1, range(1950, 2022)),
    ]
    for frequency, index in indexes:
        series = pd.Series(percents, index)
        assert_reads(series, percents, frequency)
        assert_reads(series[::-1] / 100, percents, frequency, unit="decimal")
    assert_reads(pd.Series(percents, dates(4)).rename_axis("time").to_xarray(), percents, 4)
    assert_reads(dict(zip(range(1950, 2022), percents, strict=True)), percents, 1)
    assert_reads(pd.Series(percents), percents, 1)
    assert_reads(percents.astype(np.float32), percents, 1)
    assert_reads([None, *percents, np.nan], percents, 4, frequency=4)
    assert_reads([f"{rate}%" for rate in percents], percents, 1)


def test_a_file_without_dates_takes_its_frequency_from_the_user(write, percents):
    assert_reads(write("rate", *map(str, percents)), percents, 12, frequency=12)
    assert_reads(write("t,rate", *rows("{n},{r}", dates(4), percents)), percents, 4, frequency=4)
