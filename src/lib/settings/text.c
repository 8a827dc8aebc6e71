#include "lib/settings/text.h"

#include "lib/stream/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_null_device(const struct stat *status)
{
    struct stat null;

    return S_ISCHR(status->st_mode) && stat("/dev/null", &null) == 0 &&
           status->st_rdev == null.st_rdev;
}

static bool check_kind(const struct stat *status, struct error *error)
{
    return S_ISREG(status->st_mode) || is_null_device(status) ||
           FAIL(error, "it is a %s, not a file",
                S_ISDIR(status->st_mode)    ? "folder"
                : S_ISFIFO(status->st_mode) ? "pipe"
                : S_ISSOCK(status->st_mode) ? "socket"
                                            : "device");
}

static int open_text(const char *path, bool may_wait, struct error *error)
{
    struct stat status;

    /* Before, as merely opening a device can start it; and after, as the path may have changed. */
    if (!may_wait && stat(path, &status) == 0 && !check_kind(&status, error)) {
        return -1;
    }
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (may_wait ? 0 : O_NONBLOCK));
    if (fd < 0) {
        error_set(error, "cannot open it: %s", strerror(errno));
    } else if (!may_wait && fstat(fd, &status) == 0 && !check_kind(&status, error)) {
        close(fd);
        return -1;
    }
    return fd;
}

static char *read_all(struct input *input, size_t limit_kb, struct error *error)
{
    char *text = NULL;
    size_t size = 0;

    while (input_fill(input, INPUT_CAPACITY, error)) {
        const size_t added = input_available(input);

        if (memchr(input->next, 0, added)) {
            error_set(error, "it holds zero bytes, so it is not a settings file");
            break;
        }
        if ((size + added) / 1024 > limit_kb) {
            error_set(error, "it is larger than the limit of %zu KB", limit_kb);
            break;
        }
        char *longer = realloc(text, size + added + sizeof "\n");
        if (!longer) {
            error_set(error, "out of memory");
            break;
        }
        text = longer;
        memcpy(text + size, input->next, added);
        size += added;
        input->next = input->end;
        if (input->ended) {
            memcpy(text + size, "\n", sizeof "\n");
            return text;
        }
    }
    free(text);
    return NULL;
}

char *settings_read_text(const char *path, size_t limit_kb, bool may_wait, struct error *error)
{
    const int fd = open_text(path, may_wait, error);

    if (fd < 0) {
        return NULL;
    }
    /* Unwrapped, so that the UTF-16 that an editor on Windows saves is read too. */
    struct input *input = input_from_fd(fd, error);
    char *text = input && input_unwrap(&input, error) ? read_all(input, limit_kb, error) : NULL;
    input_free(input);
    close(fd);

    /* Otherwise a whole file with old Mac line ends could pass for one comment. */
    for (char *at = text; at && (at = strchr(at, '\r')); at++) {
        *at = at[1] == '\n' ? ' ' : '\n';
    }
    return text;
}
