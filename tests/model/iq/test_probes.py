import pytest

from model.bursts import (
    SHORT,
    measured,
    received,
    refused,
    words_of,
)

W = words_of(SHORT).tolist()
TDATA = words_of(SHORT).view("<u4").ravel().tolist()


def ila(tmp_path, names, radices, rows, window=10**6):
    lines = [f"Sample in Buffer,Sample in Window,TRIGGER,{names}"]
    lines += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radices}"] * bool(radices)
    lines += [f"{n},{n % window},{int(n == 0)},{row}" for n, row in enumerate(rows)]
    (tmp_path / "x.csv").write_text("\n".join(lines) + "\n")
    return tmp_path / "x.csv"


@pytest.mark.parametrize(
    ("names", "radices", "rows"),
    [
        ("i[15:0],q[15:0]", "SIGNED,SIGNED", [f"{i},{q}" for i, q in W]),
        ("i[15:0],q[15:0]", "", [f"{i},{q}" for i, q in W]),
        ("i[15:0],q[15:0]", "UNSIGNED,BINARY", [f"{i % 65536},{q % 65536:016b}" for i, q in W]),
        (
            "top_i/dac_q[11:0],top_i/dac_i[11:0]",
            "HEX,HEX",
            [f"{q % 65536 >> 4:03x},{i % 65536 >> 4:03x}" for i, q in W],
        ),
        ("tdata[31:0],tvalid", "HEX,HEX", [r for w in TDATA for r in (f"{w:08x},1", "XXXXXXXX,0")]),
        ("en_i,en_q,tdata[31:0]", "HEX,HEX,HEX", [f"0,1,{w:x}" for w in TDATA]),
        ("tdata[31:0],tvalid", "", [f"{w:08x},1" for w in TDATA]),
        (
            "s_axis_tdata[7:0],s_axis_tvalid,s_axis_tready,m_axis_tdata[31:0],m_axis_tvalid",
            "HEX,HEX,HEX,UNSIGNED,HEX",
            [f"00,0,0,{w},{valid}" for w in TDATA for valid in (0, 1)],
        ),
        (
            "m_axis_tdata[63:0],m_axis_tvalid,m_axis_tready",
            "HEX,HEX,HEX",
            [
                f"{b:08x}{a:08x},1,{r}"
                for a, b in zip(TDATA[::2], [*TDATA[1::2], 0], strict=False)
                for r in (0, 1)
            ],
        ),
        (
            "adc_i[15:0],adc_q[15:0],m_axis_tdata[7:0],m_axis_tvalid,m_axis_tready",
            "SIGNED,SIGNED,HEX,HEX,HEX",
            [f"{i},{q},00,{int(n % 40 == 0)},0" for n, (i, q) in enumerate(W)],
        ),
        (
            "top/adc_i[15:0],top/adc_q[15:0],top/adc_valid,top/tdata[7:0],top/tvalid",
            "SIGNED,SIGNED,HEX,HEX,HEX",
            [f"{i},{q},{valid},00,0" for i, q in W for valid in (0, 1)],
        ),
        (
            "adc_data_i0[15:0],adc_data_q0[15:0],adc_valid_i0,adc_valid_q0,dac_valid_i0",
            "SIGNED,SIGNED,HEX,HEX,HEX",
            [f"{i},{q},{valid},{valid},0" for i, q in W for valid in (0, 1)],
        ),
        (
            "dac_i[15:0],dac_q[15:0],m_axis_tvalid",
            "SIGNED,SIGNED,HEX",
            [f"{i},{q},{valid}" for i, q in W for valid in (1, 0, 0)],
        ),
    ],
    ids=range(13),
)
def test_an_ila_export(names, radices, rows, tmp_path):
    seen = measured(ila(tmp_path, names, radices, rows))
    assert ((tmp_path / "out").read_bytes(), seen.gain) == (SHORT, pytest.approx(1))


@pytest.mark.parametrize(
    ("names", "radices", "row", "cause"),
    [
        ("a_tdata[31:0],b_tdata[31:0]", "HEX,HEX", "0,0", "delete the columns"),
        ("probe0[15:0],probe1[15:0]", "HEX,HEX", "0,0", "name two columns"),
        ("tdata[31:0],tvalid", "HEX,HEX", "0,0", "no row in which tvalid is 1"),
        ("tdata[31:0]", "HEX", "1.00E+10", "line 3, column 4"),
        ("tdata[31:0]", "", "1234", "decimal or hex"),
        ("i[7:0],q[7:0]", "SIGNED,SIGNED", "0,200", "does not fit in 8 bits"),
        ("i,q,a_valid,b_valid", "HEX,HEX,HEX,HEX", "0,0,1,1", "could belong"),
    ],
)
def test_an_unclear_export_is_refused(names, radices, row, cause, tmp_path):
    refused(ila(tmp_path, names, radices, [row] * 9), cause)


def test_a_valid_that_may_be_another_streams_is_refused(tmp_path):
    rows = [f"{i},{q},{int(n % 40 == 0)}" for n, (i, q) in enumerate(W)]
    path = ila(tmp_path, "adc_i[15:0],adc_q[15:0],m_axis_tvalid", "SIGNED,SIGNED,HEX", rows)
    refused(path, "goes on changing while m_axis_tvalid is 0")


def test_a_new_window_is_a_gap(tmp_path):
    path = ila(tmp_path, "tdata[31:0]", "UNSIGNED", TDATA, window=64)
    refused(path, "gap at sample 64.*Sample in Window jumps in line 67")


def test_a_plain_table_with_a_valid_column(tmp_path):
    rows = "".join(f"{i},{q},1\n9,9,0\n" for i, q in W)
    (tmp_path / "x.csv").write_text("i,q,valid\n" + rows)
    assert received(tmp_path / "x.csv") == SHORT


def test_columns_in_another_order(tmp_path):
    path = ila(tmp_path, "i[15:0],q[15:0]", "SIGNED,SIGNED", [f"{i},{q}" for i, q in W])
    path.write_text("\n".join(",".join(r.split(",")[::-1]) for r in path.read_text().splitlines()))
    assert received(path) == SHORT
