/* The page's files, which are built into the program. None has an inline script or style. */
#ifndef GATEWAY_PAGE_PAGE_H
#define GATEWAY_PAGE_PAGE_H

#include <stddef.h>

struct page_file {
    const char *path, *type;
    const unsigned char *bytes;
    size_t size;
    const unsigned char *gzipped;
    size_t gzipped_size;
};

/** "/" is the page. NULL if there is no such file. */
const struct page_file *page_find(const char *path);

#endif
