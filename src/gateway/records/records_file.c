#include "gateway/records/records_file.h"

#include "gateway/history/archive_file.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/new_file.h"
#include "lib/support/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define VERSION 1
#define COPIES 2 /* so that one damaged file forgets no warning */
#define MAX_BYTES (8 * 1024 * 1024)
#define RETRY_NS (10 * NS_PER_S)

struct records_file {
    const char *folder; /* NULL if nothing is saved, and there is no thread */
    char paths[COPIES][PATH_MAX];
    struct error loss; /* what was wrong at the start */
    struct worker worker;

    /* Guarded by the worker's lock. */
    char *unsaved;
    struct error failure; /* of the last save */
};

/* The new names must outlast a power cut too. */
static bool write_copies(const struct records_file *file, const char *text, struct error *error)
{
    const bool written = new_file_write(file->paths[0], text, strlen(text), error) &&
                         new_file_write(file->paths[1], text, strlen(text), error);
    const int folder = open(file->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return written;
}

static void *work(void *context)
{
    struct records_file *file = context;
    char *text = NULL;

    worker_lock(&file->worker);
    for (bool stopping = false; !stopping;) {
        struct error error = {""};

        if (!file->unsaved && !file->worker.stopping) {
            worker_wait(&file->worker, text ? monotonic_ns() + RETRY_NS : NEVER_NS);
        }
        stopping = file->worker.stopping;
        if (file->unsaved) {
            free(text);
            text = file->unsaved;
            file->unsaved = NULL;
        }
        worker_unlock(&file->worker);
        if (!text || write_copies(file, text, &error)) {
            free(text);
            text = NULL;
        } else if (strcmp(error.text, file->failure.text) != 0) {
            log_warning("records", "%s; will try again", error.text);
        }
        worker_lock(&file->worker);
        file->failure = error;
    }
    worker_unlock(&file->worker);
    free(text);
    return NULL;
}

/* Returns NULL if it is absent. It may set the loss, and stop the saving. */
static json_t *read_copy(struct records_file *file, const char *path)
{
    struct stat status = {0};

    if (stat(path, &status) != 0 && errno == ENOENT) {
        return NULL;
    }
    if (!S_ISREG(status.st_mode) || access(path, R_OK) != 0) {
        error_set(&file->loss, "cannot read %s, so it is left alone", path);
        file->folder = NULL;
        return NULL;
    }
    json_t *root = status.st_size <= MAX_BYTES ? json_load_file(path, 0, NULL) : NULL;
    const double version = number_in(root, "version");

    if (version == VERSION && json_is_object(json_object_get(root, "batteries"))) {
        return root;
    }
    json_decref(root);
    if (version > VERSION) {
        error_set(&file->loss,
                  "a newer boosted-gateway wrote %s, so it is left alone; upgrade this one", path);
        file->folder = NULL;
    } else {
        error_set(&file->loss, "%s was damaged, so earlier warnings may have been forgotten", path);
        archive_file_set_aside(path);
    }
    return NULL;
}

struct records_file *records_file_open(const char *folder, json_t **root, struct error *error)
{
    static const char *const names[COPIES] = {"batteries.json", "batteries.json.spare"};
    struct records_file *file = allocate(sizeof *file, error);

    *root = NULL;
    if (!file) {
        return NULL;
    }
    file->folder = folder;
    for (size_t i = 0; i < COPIES && file->folder; i++) {
        append(file->paths[i], sizeof file->paths[i], "%s/%s", folder, names[i]);
        json_t *copy = read_copy(file, file->paths[i]);

        /* Damage can leave valid JSON, so whatever only the spare has is kept too. */
        if (copy) {
            json_object_update_recursive(copy, *root);
            json_decref(*root);
            *root = copy;
        }
    }
    if (*root && file->folder) {
        file->loss.text[0] = '\0';
    } else if (!*root) {
        *root = json_pack("{s:i, s:{}}", "version", VERSION, "batteries");
    }
    if (file->loss.text[0] != '\0') {
        log_warning("records", "%s", file->loss.text);
    } else if (!folder) {
        error_set(&file->loss, "the gateway has no state folder");
    }
    if (file->folder && !worker_start(&file->worker, work, file, error)) {
        free(file);
        return NULL;
    }
    return file;
}

void records_file_close(struct records_file *file)
{
    if (file && file->folder) {
        worker_stop(&file->worker, NEVER_NS);
    }
    free(file);
}

void records_file_save(struct records_file *file, json_t *root)
{
    char *text = file->folder ? json_dumps(root, JSON_WIRE_STYLE) : NULL;

    if (text) {
        worker_lock(&file->worker);
        free(file->unsaved);
        file->unsaved = text;
        worker_signal(&file->worker);
        worker_unlock(&file->worker);
    }
}

bool records_file_is_sound(struct records_file *file, struct error *error)
{
    *error = file->loss;
    if (file->folder) {
        worker_lock(&file->worker);
        *error = file->failure.text[0] != '\0' ? file->failure : file->loss;
        worker_unlock(&file->worker);
    }
    return error->text[0] == '\0';
}
