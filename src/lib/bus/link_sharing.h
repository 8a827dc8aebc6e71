/* Lets our programs know of each other on one link, so that none removes it from under another. */
#ifndef LIB_BUS_LINK_SHARING_H
#define LIB_BUS_LINK_SHARING_H

#include <stdbool.h>

/** Returns a descriptor for link_users_leave(). The kernel closes it if the program dies. */
int link_users_join(const char *link);

/** Returns whether others remain. */
bool link_users_leave(const char *link, int slot_fd);

#endif
