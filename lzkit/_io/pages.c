/* Large output buffers without the cost of zeroing them or of faulting them in 4 KiB at a time,
 * which would otherwise take longer than decoding into them. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

static PyObject *uninitialised_bytes(PyObject *module, PyObject *argument) {
    (void)module;
    Py_ssize_t size = PyLong_AsSsize_t(argument);
    PyObject *bytes = PyErr_Occurred() ? NULL : PyBytes_FromStringAndSize(NULL, size);
#ifdef MADV_HUGEPAGE
    const uintptr_t huge_page = 2 << 20;
    if (bytes && (uintptr_t)size >= 2 * huge_page) {
        uintptr_t start = (uintptr_t)PyBytes_AsString(bytes), end = start + (uintptr_t)size;
        start += (0 - start) % huge_page;
        madvise((void *)start, end - end % huge_page - start, MADV_HUGEPAGE); /* only advice: failure is harmless */
    }
#endif
    return bytes;
}

static PyMethodDef methods[] = {{"uninitialised_bytes", uninitialised_bytes, METH_O, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "pages", .m_methods = methods};

PyMODINIT_FUNC PyInit_pages(void) { return PyModuleDef_Init(&definition); }
