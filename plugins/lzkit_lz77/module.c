#include "binding.h"

LZ_BIND(lz77)
LZ_BIND(runs)
LZ_MODULE(LZ_METHOD(lz77_encode), LZ_METHOD(lz77_decode), LZ_METHOD(runs_encode), LZ_METHOD(runs_decode))
