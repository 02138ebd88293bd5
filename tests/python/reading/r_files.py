"""Write R's objects with any attributes, as R's own packages store them."""

import numpy as np
import pytest


class R:
    """A vector or list with attributes. A final underscore is dropped, as in `class_`."""

    def __init__(self, values, **attributes):
        self.values = values
        self.attributes = {name.rstrip("_"): value for name, value in attributes.items()}


def data_frame(**columns):
    first = next(iter(columns.values()))
    size = len(first.values if isinstance(first, R) else first)
    rows = np.ma.array([0, -size], np.int32, mask=[True, False])
    attributes = {"names": list(columns), "class_": ["data.frame"], "row.names": rows}
    return R(tuple(columns.values()), **attributes)


def write_rds(path, value):
    rdata = pytest.importorskip("rdata", minversion="1.0")
    converter, types = rdata.conversion.ConverterFromPythonToR(), rdata.parser.RObjectType

    def convert(item):
        if isinstance(item, tuple):
            return rdata.conversion.to_r.build_r_object(types.VEC, value=list(map(convert, item)))
        if not isinstance(item, R):
            return converter.convert_to_r_object(np.asanyarray(item))
        made = convert(item.values)
        tags = map(converter.convert_to_r_sym, item.attributes)
        pairs = list(zip(tags, map(convert, item.attributes.values()), strict=True))
        made.attributes = rdata.conversion.to_r.build_r_list(pairs)
        made.info.attributes, made.info.object = True, "class" in item.attributes
        return made

    data = converter.convert_to_r_data(0)
    data.object = convert(value)
    path.write_bytes(rdata.unparser.unparse_data(data))
    return path
