/* What the daemon's settings file holds: its own keys, and the plugins, buses and profiles. */
#ifndef BOOSTEDD_SETTINGS_FILE_H
#define BOOSTEDD_SETTINGS_FILE_H

#include "boostedd/settings/settings.h"

/** If it @p may_wait, @p path can be a pipe or a terminal. */
bool settings_read_file(struct settings *settings, const char *path, bool may_wait,
                        struct error *error);

#endif
