"""Parquet files, read by pyarrow."""

from typing import Any

import numpy as np

from opinion_model.basics.limits import check_size, limits
from opinion_model.files.sources import check_length
from opinion_model.files.tables.variables import Variable

_BATCH = 1 << 20


def read_parquet(content: bytes) -> list[Variable]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
    check_size(links=about.num_rows, cells=sum(chunk.num_values for chunk in chunks))
    check_length(sum(chunk.total_uncompressed_size for chunk in chunks), len(content))

    # A text is stored once however often it occurs, so it must not be copied for each cell. Where
    # pyarrow cannot avoid that, few enough rows are read at a time.
    spelt_out = [x for x in chunks if any(name.endswith("BYTE_ARRAY") for name in x.encodings)]
    texts = {x.path_in_schema for x in chunks if x.physical_type == "BYTE_ARRAY"}
    texts -= {x.path_in_schema for x in spelt_out}
    longest = sum(x.total_uncompressed_size for x in spelt_out)
    batch_size = max(min(_BATCH, 10 * limits().file_bytes // (longest + 1)), 1)
    plain = [field.name for field in schema if _is_plain(field.type)]
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts.intersection(plain))
    batches, size, rows = [], 0, 0
    for batch in file.iter_batches(batch_size, columns=plain, use_threads=False):
        of_text = pa.string(), pa.large_string()
        size += sum(x.nbytes for x in batch.columns if x.type in of_text)
        rows += batch.num_rows
        check_length(size, len(content))
        check_size(cells=rows * len(plain))
        batches.append(batch)
    if not batches:
        return []
    table = pa.Table.from_batches(batches)
    variables = list(map(_variable, table.column_names, table.columns))
    variables += [Variable(field.name) for field in schema if not _is_plain(field.type)]
    return _index_first(variables, (schema.pandas_metadata or {}).get("index_columns", []), rows)


def _is_plain(kind: Any) -> bool:
    import pyarrow as pa

    others = (pa.types.is_nested, pa.types.is_fixed_size_binary)
    return not isinstance(kind, pa.BaseExtensionType) and not any(test(kind) for test in others)


def _variable(name: str, column: Any) -> Variable:
    import pyarrow as pa

    coded = column.dictionary_encode().combine_chunks()
    values = coded.dictionary.to_pylist()
    if pa.types.is_float32(coded.dictionary.type):  # so that 0.2 is not 0.20000000298
        values = [x and float(str(np.float32(x))) for x in values]
    values = [x.decode() if isinstance(x, bytes) else x for x in values]
    return Variable(name, values, coded.indices.cast("int32").fill_null(-1).to_numpy())


def _index_first(variables: list[Variable], index: list[Any], rows: int) -> list[Variable]:
    """pandas stores its index last, or only describes it if it counts in even steps."""
    first = [x for x in variables if x.name in index]
    for variable in first:
        if variable.name.startswith("__index_level_"):
            variable.name = ""
    for span in (x for x in index[:1] if isinstance(x, dict)):
        numbers = range(span["start"], span["stop"], span["step"])
        if len(numbers) == rows and (span["name"] or numbers != range(rows)):
            first.append(Variable(str(span["name"] or ""), numbers, np.arange(rows)))
    return first + [x for x in variables if not any(x is other for other in first)]
