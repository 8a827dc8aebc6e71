/* Lets our programs know of each other on one link, so that none removes it from under another. */
#ifndef LIB_BUS_LINK_USERS_H
#define LIB_BUS_LINK_USERS_H

#include <stdbool.h>

/** Returns a share, to be given to sharing_leave(). It lapses if the program dies. */
int link_users_join(const char *link);

/** Returns whether others remain. */
bool link_users_leave(const char *link, int slot_fd);

#endif
