#include "binding.h"

LZ_MODULE(runs_codec)
