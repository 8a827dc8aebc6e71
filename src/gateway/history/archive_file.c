#include "gateway/history/archive_file.h"

#include "lib/support/log.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define APPLICATION_ID 0x42535448 /* "BSTH" */
#define VERSION 1
#define MAX_SET_ASIDE 9
#define PATIENCE_MS 2000

/* The key is in the order of time, so a whole fleet's minute goes to a few neighbouring pages. */
static const char schema[] =
    "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL; BEGIN;"
    "PRAGMA application_id = 0x42535448; PRAGMA user_version = 1;"
    "CREATE TABLE runs (run INTEGER PRIMARY KEY, started_unix_s INTEGER, length_s INTEGER);"
    "CREATE TABLE readings (step_s INTEGER, run INTEGER, slot INTEGER, battery TEXT,"
    " run_s INTEGER, severity INTEGER, soc INTEGER, pack_mv INTEGER, lowest_cell_mv INTEGER,"
    " highest_cell_mv INTEGER, spread_mv INTEGER, current_ma INTEGER, hottest_c INTEGER,"
    " cells_mv BLOB, PRIMARY KEY (step_s, run, slot, battery)) WITHOUT ROWID;"
    "COMMIT";

/* Not WAL, which cannot even be read on a full disk. */
static const char settings[] = "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL;"
                               "PRAGMA cache_size = -1024; PRAGMA temp_store = MEMORY;"
                               "PRAGMA secure_delete = OFF; PRAGMA cell_size_check = ON;"
                               "PRAGMA trusted_schema = OFF";

static int keep_number(void *result, int count, char **values, char **names)
{
    (void)names;
    *(int64_t *)result = count > 0 && values[0] ? strtoll(values[0], NULL, 10) : 0;
    return 0;
}

int archive_file_run(sqlite3 *db, const char *sql, int64_t *result)
{
    if (result) {
        *result = 0;
    }
    return sqlite3_exec(db, sql, result ? keep_number : NULL, result, NULL);
}

bool archive_file_is_damage(int status)
{
    return status == SQLITE_CORRUPT || status == SQLITE_NOTADB;
}

bool archive_file_set_aside(const char *path)
{
    char aside[PATH_MAX + 16];

    for (int number = 1; number <= MAX_SET_ASIDE; number++) {
        snprintf(aside, sizeof aside, "%s.damaged-%d", path, number);
        if (access(aside, F_OK) == 0) {
            continue;
        }
        if (rename(path, aside) != 0) {
            log_warning("history", "cannot rename the damaged %s: %s", path, strerror(errno));
            return false;
        }
        log_warning("history", "the file is damaged; kept it as %s, and began a new one", aside);
        return true;
    }
    log_warning("history", "%s is damaged yet again; the disk may be failing", path);
    return false;
}

static int try_open(const char *path, sqlite3 **db)
{
    int64_t tables = 0;
    int64_t application = 0;
    int64_t version = 0;
    const char *why = NULL;
    int status = sqlite3_open(path, db);

    if (status == SQLITE_OK) {
        sqlite3_busy_timeout(*db, PATIENCE_MS);
        status = archive_file_run(*db, "SELECT count(*) FROM sqlite_master", &tables);
    }
    status = status ? status : archive_file_run(*db, "PRAGMA application_id", &application);
    status = status ? status : archive_file_run(*db, "PRAGMA user_version", &version);
    if (status == SQLITE_OK && tables == 0 && version == 0) {
        status = archive_file_run(*db, schema, NULL);
    } else if (status == SQLITE_OK && (application != APPLICATION_ID || version != VERSION)) {
        why = application == APPLICATION_ID ? "a newer boosted-gateway wrote it; upgrade this one"
                                            : "it is another program's database";
        status = SQLITE_MISMATCH;
    }
    status = status ? status : archive_file_run(*db, settings, NULL);
    if (status != SQLITE_OK) {
        log_warning("history", "cannot use %s: %s", path, why ? why : sqlite3_errstr(status));
        sqlite3_close(*db);
        *db = NULL;
    }
    return status;
}

sqlite3 *archive_file_open(const char *path)
{
    sqlite3 *db = NULL;

    if (archive_file_is_damage(try_open(path ? path : ":memory:", &db)) && path &&
        archive_file_set_aside(path)) {
        try_open(path, &db);
    }
    return db;
}
