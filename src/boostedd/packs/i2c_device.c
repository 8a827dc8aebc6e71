#include "boostedd/packs/i2c_device.h"

#include "lib/support/append.h"

#include <errno.h>
#include <fcntl.h>
#include <i2c/smbus.h>
#include <linux/i2c-dev.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool check_open_file(struct i2c_device *device)
{
    unsigned long abilities;

    if (ioctl(device->fd, I2C_FUNCS, &abilities) != 0 ||
        (abilities & I2C_FUNC_SMBUS_I2C_BLOCK) != I2C_FUNC_SMBUS_I2C_BLOCK) {
        return FAIL(&device->trouble, "%s is not an I2C bus with block transfers", device->path);
    }
    device->in_use = flock(device->fd, LOCK_EX | LOCK_NB) != 0;
    return !device->in_use ||
           FAIL(&device->trouble, "another battery manager is using %s", device->path);
}

bool i2c_device_open(struct i2c_device *device)
{
    if (device->fd >= 0) {
        return true;
    }
    device->in_use = false;
    device->trouble.text[0] = '\0';
    if ((device->fd = open(device->path, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)) < 0) {
        return FAIL(&device->trouble, "cannot open %s: %s%s", device->path, strerror(errno),
                    errno == ENOENT   ? "; on a Pi, run `sudo raspi-config nonint do_i2c 0`"
                    : errno == EACCES ? "; add the daemon's user to the group i2c"
                                      : "");
    }
    if (!check_open_file(device)) {
        i2c_device_close(device);
    }
    return device->fd >= 0;
}

void i2c_device_close(struct i2c_device *device)
{
    if (device->fd >= 0) {
        close(device->fd);
    }
    device->fd = -1;
}

static bool select_chip(struct i2c_device *device, uint8_t address)
{
    return i2c_device_open(device) && ioctl(device->fd, I2C_SLAVE, (unsigned long)address) == 0;
}

static bool write_registers(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                            uint8_t len)
{
    struct i2c_device *device = context;

    return select_chip(device, address) &&
           i2c_smbus_write_i2c_block_data(device->fd, reg, len, bytes) == 0;
}

static bool read_registers(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t len)
{
    struct i2c_device *device = context;

    return select_chip(device, address) &&
           i2c_smbus_read_i2c_block_data(device->fd, reg, len, bytes) == len;
}

void i2c_device_init(struct i2c_device *device, const char *path)
{
    *device = (struct i2c_device){.i2c = {device, write_registers, read_registers}, .fd = -1};
    append(device->path, sizeof device->path, "%s", path);
}
