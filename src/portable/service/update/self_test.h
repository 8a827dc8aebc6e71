/*
 * An image on trial shows that it could take the next update. It sends itself a tiny signed image,
 * through the same code as a real one, and then erases that again.
 */
#ifndef PORTABLE_SERVICE_SELF_TEST_H
#define PORTABLE_SERVICE_SELF_TEST_H

#include "update.h"

enum self_test_result {
    SELF_TEST_WORKING,
    SELF_TEST_PASSED,
    SELF_TEST_FAILED
};

/** Call it only at rest, between calls of update_step(), until it gives a result. */
enum self_test_result self_test_step(struct update *update, uint32_t now_ms);

/** The tiny image fills only the first page. This writes and erases the last, so only at rest. */
bool self_test_last_page(const struct update *update);

/** Whether ISO-TP carries a message as long as an update's packet, from itself to itself. */
bool self_test_transport(void);

#endif
