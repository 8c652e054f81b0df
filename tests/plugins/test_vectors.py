"""The kernels against the vectors in this process, where the sanitizers see them."""

import pytest

import lzkit
import lzkit.testing


@pytest.mark.parametrize("name", lzkit.list_codecs())
def test_kernel(name):
    cases = [
        case for case in lzkit.testing.cases(lzkit.get_codec(name, "native"), quick=True) if "/vector/" in str(case)
    ]
    assert len(cases) > 30
    for case in cases:
        case.run()
