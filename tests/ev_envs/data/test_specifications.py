"""Known formats are read as their own specifications say."""

import json

import numpy as np
import pandas as pd
import pytest

from ev_envs.data import read_load, read_sessions, read_solar

pytestmark = pytest.mark.filterwarnings("error")

QUARTERS = pd.date_range("2025-05-13", periods=192, freq="15min")


def cdr(record_id, party="AAA", kwh=12, **more):
    times = {"start_date_time": "2025-02-11T08:30:00", "end_date_time": "2025-02-11T12:00:00Z"}
    return {"party_id": party, "id": record_id, **times, "cdr_token": {"uid": "T1"}, "total_energy": kwh, **more}


def test_ocpi_is_in_utc_with_or_without_the_z(write):
    old = {"id": "1", "start_date_time": "2025-02-11T08:30:00", "stop_date_time": "2025-02-11T12:00:00"}
    for record in (cdr("1"), old | {"auth_id": "T1", "total_energy": 12}):
        (read,) = read_sessions(write("r.json", json.dumps({"data": [record]})), tz="Europe/Berlin").itertuples()
        assert (f"{read.arrival:%R}", f"{read.departure:%R}", read.user) == ("09:30", "13:00", "T1")
    similar = write("r.csv", "Start Date Time,End Date Time,Total Energy", "2025-02-11 08:30,2025-02-11 12:00,12")
    assert read_sessions(similar, tz="Europe/Berlin", unit="kWh").arrival[0].hour == 8


@pytest.mark.parametrize("credit_kwh", [12, -12])
def test_an_ocpi_credit_cancels_its_partys_record_in_any_file(write, credit_kwh):
    first = [cdr("a1"), cdr("a1", "BBB", 3), cdr("a1", "BBB", 3)]
    second = [cdr("a1-C", kwh=credit_kwh, credit=True, credit_reference_id="A1"), cdr("a2", kwh=10)]
    second[1]["start_date_time"] = "2025-02-11T08:31:00"
    parts = [write("1.json", json.dumps(first)), write("2.json", json.dumps(second))]
    for source in (parts, write("all.json", json.dumps(first + second))):
        assert read_sessions(source).energy_kwh.tolist() == [3, 10]


@pytest.mark.parametrize(
    ("header", "separator", "mark"),
    [
        ("From|Until|Post|Tag|Car|Odometer (km)|Meter A (kWh)|Meter B (kWh)|Energy (kWh)|Length|Sun (%)", ",", "."),
        ("Beginn|Schluss|Ort|Karte|Auto|Stand (km)|Vorher (kWh)|Nachher (kWh)|Menge (kWh)|Dauer|PV (%)", ";", ","),
        ("Начало|Конец|Пост|Ключ|Авто|Пробег (км)|До (кВтч)|После (кВтч)|Энергия (кВт/ч)|Время|Солнце (%)", ";", ","),
    ],
)
def test_evcc_is_known_by_the_order_of_its_columns(write, header, separator, mark):
    row = "2025-01-30 17:40:11|2025-01-31 06:55:02|Yard||Blue||2000.000|2014.208|14.208|2h10m5s|12.500"
    path = write("r.csv", header.replace("|", separator), row.replace(".", mark).replace("|", separator))
    (read,) = read_sessions(path, tz="Europe/Berlin").itertuples()
    assert (read.arrival.hour, read.departure.hour, read.energy_kwh) == (17, 6, 14.208)
    assert (read.station, read.user) == ("Yard", "Blue")


def test_a_charge_card_tells_drivers_apart(write):
    path = write("r.csv", "start,end,kWh,StartCard,Who", "2025-02-11 08:30Z,2025-02-11 12:00Z,12,C1,Kim")
    assert (read_sessions(path).user[0], read_sessions(path, user="Who").user[0]) == ("C1", "Kim")


def green_button(*channels):
    """Each channel is a direction of flow, a kind of accumulation, and hourly values in Wh."""
    entries = []
    for number, (flow, accumulation, values) in enumerate(channels):
        kind = f"<accumulationBehaviour>{accumulation}</accumulationBehaviour><flowDirection>{flow}</flowDirection>"
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>3600</duration><start>{1717200000 + 3600 * hour}</start>"
            f"</timePeriod><value>{value}</value></IntervalReading>"
            for hour, value in enumerate(values)
        )
        entries += [
            f'<link rel="self" href="type/{number}"/><ReadingType>{kind}<uom>72</uom></ReadingType>',
            f'<link rel="self" href="m/{number}"/><link rel="related" href="type/{number}"/><MeterReading/>',
            f'<link rel="up" href="m/{number}/IntervalBlock"/><IntervalBlock>{readings}</IntervalBlock>',
        ]
    return "<feed>" + "".join(f"<entry>{entry}</entry>" for entry in entries) + "</feed>"


IMPORT, EXPORT, NET = (1, 4, [1000, 0, 0, 500]), (19, 4, [0, 600, 200, 0]), (4, 4, [1000, -600, -200, 500])
EXPORT_REGISTER = (19, 1, [70_000, 70_600, 70_800, 70_800])


@pytest.mark.parametrize(
    "channels",
    [(IMPORT, NET), (EXPORT, NET), (IMPORT, EXPORT, NET), (IMPORT, EXPORT_REGISTER), (IMPORT, EXPORT_REGISTER, EXPORT)],
)
def test_green_button_counts_each_energy_once(write, channels):
    assert read_load(write("g.xml", green_button(*channels))).sum(axis=1).tolist() == [1, -0.6, -0.2, 0.5]


def test_a_green_button_export_alone_is_no_load(write):
    path = write("g.xml", green_button(EXPORT))
    with pytest.raises(ValueError, match=r"is an export.*export='energy \(Wh\)'"):
        read_load(path)
    assert read_load(path, export="energy (Wh)").iloc[:, 0].tolist() == [0, -0.6, -0.2, 0]


def test_an_entsoe_forecast_is_not_the_actual_load(write):
    def document(process):
        points = "".join(f"<Point><position>{i}</position><quantity>5</quantity></Point>" for i in (1, 2))
        return write(
            "e.xml",
            f"<GL_MarketDocument><type>A65</type><process.processType>{process}</process.processType><TimeSeries>",
            "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><Period><timeInterval>",
            "<start>2023-05-15T22:00Z</start><end>2023-05-16T00:00Z</end></timeInterval><resolution>PT60M</resolution>",
            f"{points}</Period></TimeSeries></GL_MarketDocument>",
        )

    assert read_load(document("A16")).sum().item() == 10_000
    with pytest.raises(ValueError, match=r"is a forecast: give load='load forecast \(MW\)'"):
        read_load(document("A01"))
    assert read_load(document("A01"), load="load forecast (MW)").sum().item() == 10_000


@pytest.mark.parametrize("minute", [10, 30])
def test_pvgis_instants_keep_the_suns_noon_and_energy(write, minute):
    def power_w(hour):
        return 1000 * np.maximum(np.cos((hour - 11.75) / 12 * np.pi), 0)

    rows = [f"20230515:{hour:02d}{minute},{power_w(hour + minute / 60):.2f},9" for hour in range(24)]
    solar_kw = read_solar(write("s.csv", "time,P,T2m", *rows)).iloc[:, 0]
    true_kw = power_w(np.arange(1440) / 60).reshape(24, 60).mean(axis=1) / 1000
    assert solar_kw.sum() == pytest.approx(true_kw.sum(), rel=0.01)
    assert np.average(np.arange(24) + 0.5, weights=solar_kw) == pytest.approx(11.75, abs=0.02)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("are_ends", [True, False])
@pytest.mark.parametrize(("register", "per_kwh"), [("Zählerstand (kWh)", 1), ("Meter reading (Wh)", 1000)])
def test_a_register_tells_which_interval_a_row_means(write, register, per_kwh, are_ends, order):
    energies = np.random.default_rng(0).integers(1, 9, len(QUARTERS)) / 4
    totals = (500 + energies.cumsum() - (0 if are_ends else energies)) * per_kwh
    times = QUARTERS + int(are_ends) * QUARTERS.freq
    rows = [",".join(map(str, row)) for row in zip(times, totals, energies, strict=True)]
    load = read_load(write("m.csv", f"time,{register},Verbrauch (kWh)", *rows[::order]), tz="UTC")
    assert (load.index[0].tz_localize(None), load.to_dict("list")) == (QUARTERS[0], {"Verbrauch": [*4 * energies]})


def test_quarters_beside_their_days_are_read_without_the_days(write):
    days = [f"{day:%d.%m.%Y %T};24,000" for day in QUARTERS[::96]] + [";"] * 190
    rows = [f"{time:%d.%m.%Y %T};0,250;{day}" for time, day in zip(QUARTERS, days, strict=True)]
    load = read_load(write("m.csv", "kWh;;kWh;", "FROM;VALUE;FROM;VALUE", *rows), tz="Europe/Vienna")
    assert (load.iloc[:, 0].tolist(), sum(load.attrs["dropped"].values())) == ([1] * 192, 2)


def test_nem12_is_named(write):
    with pytest.raises(ValueError, match="NEM12"):
        read_load(write("m.csv", "100,NEM12,202505150000,A,B", "200,N1,E1,E1,E1,N1,M1,kWh,30,", "900"), tz="+10:00")


@pytest.mark.parametrize("headings", [("Pobór (kWh)", "Oddanie (kWh)"), ("Odběr [kW]", "Dodávka [kW]")])
def test_a_meters_directions_in_an_unknown_language_are_not_added_up(write, headings):
    times = pd.date_range("2024-06-01", periods=48, freq="h")
    sun_kw = np.sin((times.hour.to_numpy() - 6) / 12 * np.pi).clip(0)

    def saved(first_kw, second_kw):
        table = pd.DataFrame({"time": times, headings[0]: first_kw, headings[1]: second_kw})
        return write("meter.csv", table.to_csv(index=False))

    net_kw = 0.6 - 2 * sun_kw
    path = saved(net_kw.clip(0), (-net_kw).clip(0))
    with pytest.raises(ValueError, match="take turns"):
        read_load(path, tz="UTC")
    assert read_load(path, tz="UTC", export=headings[1]).iloc[:, 0].tolist() == pytest.approx(net_kw)
    assert read_load(saved(1 + 0 * sun_kw, 2 * sun_kw), tz="UTC").shape == (48, 2)  # a house, and a shop by day
