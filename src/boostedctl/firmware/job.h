/* What an action of `boostedctl firmware` works with. Each action is a row in firmware.c. */
#ifndef BOOSTEDCTL_FIRMWARE_JOB_H
#define BOOSTEDCTL_FIRMWARE_JOB_H

#include "boostedctl/firmware/connection.h"

struct job {
    struct connection *connection;
    char **operands; /* those after the bus */
    int operand_count;
    struct owner_key key;
    struct owner_key old_key;
    struct service_message
        /* A prepare_ function fills in the data of this request, which is then signed. */
        request;
    bool json;
    bool stream;
    bool all;
    bool faults;
    bool resume;
    bool yes;
    int32_t timeout_ms;
    int32_t period_ms;
    int32_t count; /* 0 if not given */
};

/* These check the operands, before the battery is asked anything. */
bool prepare_get(struct job *job, struct error *error);
bool prepare_set(struct job *job, struct error *error);
bool prepare_time(struct job *job, struct error *error);
bool prepare_output(struct job *job, struct error *error);
bool prepare_dump(struct job *job, struct error *error);

bool show_info(struct job *job, struct error *error);
bool show_settings(struct job *job, struct error *error);
bool show_stats(struct job *job, struct error *error);
bool show_log(struct job *job, struct error *error);
bool dump_chip(struct job *job, struct error *error);
bool send_signed(struct job *job, struct error *error);
bool reset_battery(struct job *job, struct error *error);
bool enrol_key(struct job *job, struct error *error);
bool start_log(struct job *job, struct error *error);

#endif
