import io

import lazygb as gb


def opened(content):
    """Text or bytes as an open file. A path or a table stays as it is."""
    if isinstance(content, str | bytes):
        return io.BytesIO(content.encode() if isinstance(content, str) else content)
    return content


def edges(content, **options):
    """The weight of each edge, by the labels of its ends."""
    A, labels = gb.io.read_labelled(opened(content), **options)
    rows, cols, values = A.to_coo()
    return dict(zip(zip(labels[rows].tolist(), labels[cols].tolist(), strict=True), values, strict=True))


def labels_of(content, **options):
    return gb.io.read_labelled(opened(content), **options)[1].tolist()
