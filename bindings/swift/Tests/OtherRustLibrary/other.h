#include <stdbool.h>

bool other_library_unwinds(void);
