/* Streams are capsules. One thread at a time may use each; the framework's locks see to that. */
#include "binding.h"
#include "classic.h"

static const char ENCODER[] = "lzkit_classic.encoder", DECODER[] = "lzkit_classic.decoder";

static void free_encoder(PyObject *capsule) { classic_encoder_free(PyCapsule_GetPointer(capsule, ENCODER)); }
static void free_decoder(PyObject *capsule) { classic_decoder_free(PyCapsule_GetPointer(capsule, DECODER)); }

static bool parse_options(PyObject *arguments, uint32_t *o) {
    if (!PyArg_ParseTuple(arguments, "IIIIII", &o[0], &o[1], &o[2], &o[3], &o[4], &o[5])) return false;
    if (!classic_options_valid(o)) PyErr_SetString(PyExc_ValueError, "not an LZW dialect");
    return !PyErr_Occurred();
}

static PyObject *new_encoder(PyObject *module, PyObject *arguments) {
    (void)module;
    uint32_t options[LZ_OPTIONS];
    if (!parse_options(arguments, options)) return NULL;
    classic_encoder *encoder = classic_encoder_new(options, UINT32_MAX, NULL);
    PyObject *capsule = encoder ? PyCapsule_New(encoder, ENCODER, free_encoder) : PyErr_NoMemory();
    if (!capsule) classic_encoder_free(encoder);
    return capsule;
}

static PyObject *new_decoder(PyObject *module, PyObject *arguments) {
    (void)module;
    uint32_t options[LZ_OPTIONS];
    if (!parse_options(arguments, options)) return NULL;
    classic_decoder *decoder = classic_decoder_new(options, NULL);
    PyObject *capsule = decoder ? PyCapsule_New(decoder, DECODER, free_decoder) : PyErr_NoMemory();
    if (!capsule) classic_decoder_free(decoder);
    return capsule;
}

static PyObject *encode_some(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *capsule, *result = NULL;
    Py_buffer input;
    int ending;
    if (!PyArg_ParseTuple(arguments, "Oy*i", &capsule, &input, &ending)) return NULL;
    classic_encoder *encoder = PyCapsule_GetPointer(capsule, ENCODER);
    lz_job job = {.in = input.buf, .in_size = (size_t)input.len};
    if (encoder && lz_allocate_output(&job, classic_bound(job.in_size))) {
        PyThreadState *thread = PyEval_SaveThread();
        classic_encode_some(encoder, &job, (classic_ending)ending);
        PyEval_RestoreThread(thread);
        result = lz_take_output(&job);
    }
    PyBuffer_Release(&input);
    return result;
}

/* A faulty code is not consumed. Output before it is returned first, and the next call raises. */
static PyObject *decode_some(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *capsule, *result = NULL;
    Py_buffer input, output;
    int last;
    if (!PyArg_ParseTuple(arguments, "Oy*w*p", &capsule, &input, &output, &last)) return NULL;
    classic_decoder *decoder = PyCapsule_GetPointer(capsule, DECODER);
    lz_job job = {.in = input.buf, .in_size = (size_t)input.len, .out = output.buf, .out_size = (size_t)output.len};
    if (decoder) {
        PyThreadState *thread = PyEval_SaveThread();
        classic_progress progress = classic_decode_some(decoder, &job, last);
        PyEval_RestoreThread(thread);
        if (job.written || job.status == LZ_OK)
            result = Py_BuildValue("nnK", (Py_ssize_t)progress.consumed, (Py_ssize_t)job.written,
                                   (unsigned long long)progress.restart);
        else lz_succeeded(&job);
    }
    PyBuffer_Release(&input);
    PyBuffer_Release(&output);
    return result;
}

static PyObject *restart(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *capsule;
    unsigned long long offset;
    if (!PyArg_ParseTuple(arguments, "OK", &capsule, &offset)) return NULL;
    classic_decoder *decoder = PyCapsule_GetPointer(capsule, DECODER);
    if (!decoder) return NULL;
    classic_decoder_restart(decoder, offset);
    Py_RETURN_NONE;
}

LZ_MODULE(classic_codec, LZ_METHOD(restart), LZ_METHOD(new_encoder), LZ_METHOD(new_decoder), LZ_METHOD(encode_some),
          LZ_METHOD(decode_some))
