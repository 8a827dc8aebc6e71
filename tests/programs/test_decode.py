from harness import ctl, shared, write_trace


def decode(*frames, options=()):
    return ctl("decode", *options, write_trace("a.log", frames)).stdout.splitlines()


def test_every_frame_of_the_real_capture_is_named():
    text = ctl("decode", shared("captures/xrb-buttons.log")).stdout
    lines = text.splitlines()
    assert len(lines) == 5453
    assert all(line.split()[3] in ("battery", "esc") and "(length" not in line for line in lines)
    for words in ("battery_version version=2.5.1", "esc_version version=2.3.3", "soc=69%",
                  "code=2_presses", "code=5_presses", "mode=pairing", "state=button_held"):
        assert words in text


def test_names_values_and_units():
    assert [line.split(maxsplit=3)[3] for line in decode(
        "1033445B#940EA80E60BE0000", "10334460#240A4C0ACA0AFBFF", "103344E1#3334100B05021600",
        "1015415E#000002", "1025415C#000061ACED12578D", "1005415D#014102050100A20F",
        "103B41A1#007F04", "0B57ED12#A8FFFFFFAAFFFFFF", "1033445C#940E",
    )] == [
        "battery voltages lowest_cell=3732mV highest_cell=3752mV pack=48736mV",
        "battery temperatures sensor1=25.96degC sensor2=26.36degC sensor3=27.62degC"
        " sensor4=-0.05degC (inferred)",
        "battery clock year=2022 month=2 day=11 hour=16 minute=52 second=51 weekday=friday",
        "battery registration (last part) 000002",
        "battery registration (first part) 000061ACED12578D",
        "battery registration serial=0x12EDAC61 unknown=0x41018D57 version=2.5.1 battery_code=4002",
        "battery xrb_button code=0x7F",
        "battery current mean=-88mA present=-86mA (inferred)",
        "battery voltages (length 2, not 8) 1033445C#940E",
    ]


def test_unknown_frames_are_shown_raw():
    assert [line.split(maxsplit=2)[2] for line in decode(
        "123#DEAD", "10334450#R8", "10334450##1AA", "20000060#0000000000000000",
    )] == ["123#DEAD unknown", "10334450#R8 unknown", "10334450##1AA unknown",
           "20000060#0000000000000000 error no_ack,bus_off"]


def test_changes_leaves_out_repeats_but_no_event():
    lines = decode(*["10334420#0000A20F00000000", "103B41A1#000704"] * 3, options=["--changes"])
    assert [line.split()[4] for line in lines] == ["battery_ping"] + ["xrb_button"] * 3


def test_a_missing_file_and_a_sim_bus_are_explained():
    assert "ride.log: cannot open it" in ctl("decode", "ride.log", status=1).stderr
    assert "format=decoded" in ctl("decode", "sim0", status=2).stderr
