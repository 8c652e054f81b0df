#include "binding.h"

LZ_MODULE(lz78_codec)
