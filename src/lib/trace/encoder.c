/* What several formats' encoders do alike. */
#include "lib/trace/encoder.h"

#include "lib/stream/text_output.h"

char *put_loss_comment(char *out, uint64_t count)
{
    return put_text(put_decimal(put_text(out, "# dropped "), count), " frames here\n");
}
