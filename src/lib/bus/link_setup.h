/* Brings a link into the state that the settings ask for, and back. */
#ifndef LIB_BUS_LINK_SETUP_H
#define LIB_BUS_LINK_SETUP_H

#include "lib/bus/bus.h"
#include "lib/bus/link_state.h"

/** What we did to a link, and so must undo. */
struct link_undo {
    unsigned index;
    bool created;
    bool changed;
    struct link before;
};

/** Whether we have CAP_NET_ADMIN. */
bool may_change_links(void);

/** Creates the link if it is a missing vcanN. Updates @p link. */
bool link_setup_create(const char *name, struct link *link, struct link_undo *undo,
                       struct error *error);

/**
 * Changes a declared link only where it differs from @p config. Updates @p link.
 * If only its driver's refusal to bring it up is left, that is no failure, and sets @p refusal to
 * the errno.
 */
bool link_setup_apply(const struct bus_config *config, struct link *link, struct link_undo *undo,
                      int *refusal, struct error *error);

/** Undoes our changes, if we are @p alone on the link and it is still the one that we changed. */
void link_setup_release(const char *name, const struct link_undo *undo, bool alone);

/** Takes the link down and up, which empties and restarts it. False without the privilege, or after
 * a @p refusal as above. */
bool link_setup_cycle(const struct bus_config *config, struct link *link, int *refusal);

/** Whether down and up resets the adapter too. Not if slcand set its rate and we know none. */
bool link_setup_cycle_reaches_adapter(const struct bus_config *config, const struct link *link);

/** Says why a link may be missing, and what to do about it. */
void link_setup_explain_absence(struct error *error);

#endif
