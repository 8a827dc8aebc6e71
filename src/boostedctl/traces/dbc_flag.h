/* The --dbc flag. */
#ifndef BOOSTEDCTL_TRACES_DBC_FLAG_H
#define BOOSTEDCTL_TRACES_DBC_FLAG_H

#include "boostedctl/command.h"
#include "lib/dbc/dbc.h"

/* clang-format off */
#define DBC_FLAG {"dbc", "FILE", "name frames and signals by this DBC file; once or more"}
/* clang-format on */

/** Loads every --dbc. *dbc is NULL if none was given. */
bool dbc_from_flags(const struct invocation *invocation, struct dbc **dbc, struct error *error);

#endif
