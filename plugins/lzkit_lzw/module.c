#include "binding.h"

LZ_MODULE(lzw_codec)
