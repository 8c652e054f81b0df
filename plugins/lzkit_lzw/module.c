#include "binding.h"

LZ_BIND(lzw)
LZ_MODULE(LZ_METHOD(lzw_encode), LZ_METHOD(lzw_decode))
