#include "binding.h"

LZ_BIND(lz78)
LZ_MODULE(LZ_METHOD(lz78_encode), LZ_METHOD(lz78_decode))
