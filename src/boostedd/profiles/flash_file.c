#include "boostedd/profiles/flash_file.h"

#include "sim/flash.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEADER "boostedd flashes 1\n"
#define HEADER_BYTES 4096U
#define FILE_BYTES (HEADER_BYTES + SIM_PROGRAM_BYTES + SIM_CHIP_BYTES)

static bool claim(int fd, const char *path, struct error *error)
{
    char header[sizeof HEADER] = "";
    struct stat found;

    if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        return FAIL(error, "another profile is using %s; give each its own flash_file", path);
    }
    if (fstat(fd, &found) == 0 && S_ISREG(found.st_mode) && found.st_size == 0 &&
        write(fd, HEADER, sizeof HEADER) < 0) {
        return FAIL(error, "cannot write to %s: %s", path, strerror(errno));
    }
    if (pread(fd, header, sizeof header, 0) < 0 || memcmp(header, HEADER, sizeof header) != 0) {
        return FAIL(error, "%s is not a flash_file of version 1; give a new name", path);
    }
    /* All of it now, since a full disk under a mapping would end the daemon. */
    const int failure = posix_fallocate(fd, 0, FILE_BYTES);

    return failure == 0 || FAIL(error, "cannot write to %s: %s", path, strerror(failure));
}

static bool map(struct flash_file *file, struct error *error)
{
    void *mapping = mmap(NULL, FILE_BYTES, PROT_READ | PROT_WRITE,
                         file->fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, file->fd, 0);

    if (mapping == MAP_FAILED) {
        return FAIL(error, "there is no memory for the two flashes: %s", strerror(errno));
    }
    file->mapping = mapping;
    file->program_memory = file->mapping + HEADER_BYTES;
    file->chip_memory = file->program_memory + SIM_PROGRAM_BYTES;
    return true;
}

bool flash_file_open(struct flash_file *file, const char *path, struct error *error)
{
    if (!path) {
        file->fd = -1;
        return map(file, error);
    }
    if ((file->fd = open(path, O_RDWR | O_CREAT | O_NOCTTY | O_CLOEXEC, 0666)) < 0) {
        return FAIL(error, "cannot open %s: %s", path, strerror(errno));
    }
    if (!claim(file->fd, path, error) || !map(file, error)) {
        close(file->fd);
        return false;
    }
    return true;
}

void flash_file_close(struct flash_file *file)
{
    if (!file->mapping) {
        return;
    }
    munmap(file->mapping, FILE_BYTES);
    file->mapping = NULL;
    if (file->fd >= 0) {
        close(file->fd);
    }
}
