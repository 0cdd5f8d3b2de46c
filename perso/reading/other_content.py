"""Files that are not tables, known by their first bytes so that they can be refused by name."""

import re

from perso.errors import InputError

_KINDS = {
    "a PDF document": rb"\s*%PDF",
    "a web page": rb"\s*<(?i:!doctype html|html|table|head|body)",
    "XML": rb"\s*<(\?xml|ODM)",
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*\[|\s*\[[^\]\r\n]*,\s*[\[{]',
    "an RTF document": rb"\{\\rtf",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "a DICOM image": rb".{128}DICM",
    "a 7-Zip, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar",
    "an SQLite database": rb"SQLite format 3",
    "an Access database": rb".{4}Standard (Jet|ACE) DB",
    "an HDF5 or MATLAB file": rb"\x89HDF|MATLAB \d",
    "an Arrow or Feather file": rb"ARROW1|FEA1",
    "a Python pickle or array": rb"\x80[\x02-\x05][\x95c}\]]|\x93NUMPY",
    "a SAS catalog, which holds only value labels (--catalog)": rb"\0{12}\xc2\xea\x81\x63",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*|LIB CONTROL",
    "an encrypted SPSS file": rb".{8}ENCRYPTED",
    "a program or script": rb"\x7fELF|#!/",
}


def not_a_table(kind: str) -> InputError:
    return InputError(
        f"This is not a table that perso reads, but {kind}. Use CSV or other text, Excel, Parquet, SPSS, Stata, SAS "
        "or R data."
    )


def refuse_other_content(data: bytes) -> None:
    for kind, start in _KINDS.items():
        if re.match(start, data[:1000], re.DOTALL):
            raise not_a_table(kind)
