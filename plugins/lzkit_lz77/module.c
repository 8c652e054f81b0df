#include "binding.h"

LZ_MODULE(lz77_codec)
