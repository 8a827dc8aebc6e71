#include "gateway/page/page.h"

#include "lib/support/error.h"

#include <string.h>

static const struct page_file files[] = {
#include <page_files.inc>
};

const struct page_file *page_find(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (strcmp(files[i].path, path) == 0) {
            return &files[i];
        }
    }
    return NULL;
}
