/* The decoded formats, for a frame that a DBC file names. */
#ifndef LIB_TRACE_FORMATS_TEXT_DECODED_DBC_H
#define LIB_TRACE_FORMATS_TEXT_DECODED_DBC_H

#include "lib/dbc/dbc.h"
#include "lib/trace/record.h"

struct naming;

/** Takes over @p dbc, even if it fails. */
struct naming *naming_new(struct dbc *dbc, struct error *error);
void naming_free(struct naming *naming);

/** No put_named_ function writes more than this. */
size_t naming_max_bytes(const struct naming *naming);

/* Each returns where it ended, or NULL if no file names the frame. */
char *put_named_text(struct naming *naming, char *out, const struct trace_record *record);
char *put_named_change(struct naming *naming, char *out, const struct trace_record *record);
char *put_named_json(struct naming *naming, char *out, const struct trace_record *record);
char *put_named_csv(struct naming *naming, char *out, const struct trace_record *record);

#endif
