"""Small generated files in the formats of solvers and rigs."""

# ruff: noqa: E501

import numpy as np

DAT = """
 stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set WEB and time  0.1000000E+01

         7   1  1.000000E+02  0.000000E+00  0.000000E+00  0.000000E+00  1.000000-100  0.000000E+00
         8   1  0.000000E+00  0.000000E+00  0.000000E+00  0.000000E+00  0.000000E+00 -1.000000E+02 _shell_0000000008

 forces (fx,fy,fz) for set FOOT and time  0.1000000E+01

         1 -9.000000E+00  3.000000E+00  4.000000E+00

 stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set WEB and time  0.2000000E+01

         7   1  5.000000E+01  5.000000E+01  0.000000E+00  0.000000E+00  0.000000E+00  0.000000E+00
"""
F06 = f"""1    A GENERATED FILE{" " * 90}PAGE     1
0{" " * 108}SUBCASE 20
                         S T R E S S E S   I N   Q U A D R I L A T E R A L   E L E M E N T S   ( Q U A D 4 )
  ELEMENT      FIBER               STRESSES IN ELEMENT COORD SYSTEM             PRINCIPAL STRESSES (ZERO SHEAR)          MAX
    ID.       DISTANCE           NORMAL-X       NORMAL-Y      SHEAR-XY       ANGLE         MAJOR           MINOR        SHEAR
0       5   -5.000000E-01      0.0            0.0           1.000000E+01    45.0000    1.000000E+01   -1.000000E+01  1.000000E+01
             5.000000E-01      4.000000E+00   0.0           0.0              0.0000    4.000000E+00    0.0           2.000000E+00
1                                        * * * END OF JOB * * *
"""


def punch(kind, code, items, element=3):
    lines = [
        "$TITLE   =",
        "$SUBTITLE=",
        "$LABEL   =",
        f"$ELEMENT {kind}",
        "$REAL OUTPUT",
        "$SUBCASE ID =           2",
        f"$ELEMENT TYPE = {code:11}",
    ]
    fields = [f"{item:18.6E}" if isinstance(item, float) else f"{item:>18}" for item in items]
    lines += [
        ("-CONT-" if i else f"{element:10}").ljust(18) + "".join(fields[i : i + 3])
        for i in range(0, len(fields), 3)
    ]
    return "".join(f"{line:72}{n:8}\n" for n, line in enumerate(lines, 1))


FIBRE = [0.5, 30.0, -10.0, 15.0, 18.4, 35.0, -15.0, 44.4]
PUNCH = punch("STRESSES", 33, FIBRE * 2)


def rpc(values, *, group=4, kind="<i2", scale=0.5, **changes):
    """`values` has one row for each channel."""
    frames = values.shape[1] // 2
    entries = {
        "FORMAT": "BINARY_IEEE_BIG_END" if kind[0] == ">" else "BINARY",
        "NUM_HEADER_BLOCKS": 6,
        "NUM_PARAMS": 20,
        "FILE_TYPE": "TIME_HISTORY",
    }
    entries |= {
        "DELTA_T": 0.01,
        "CHANNELS": len(values),
        "PTS_PER_FRAME": 2,
        "PTS_PER_GROUP": group,
        "FRAMES": frames,
    }
    entries |= {"DATA_TYPE": "FLOATING_POINT"} if "f" in kind else {}
    for n in range(1, len(values) + 1):
        entries |= {f"DESC.CHAN_{n}": f"load {n}", f"UNITS.CHAN_{n}": "kN", f"SCALE.CHAN_{n}": scale}
    header = b"".join(
        k.encode().ljust(32, b"\0") + str(v).encode().ljust(96, b"\0") for k, v in (entries | changes).items()
    )
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % group))).astype(kind)
    return header.ljust(6 * 512, b"\0") + padded.reshape(len(values), -1, group).transpose(1, 0, 2).tobytes()
