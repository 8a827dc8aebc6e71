/*
 * /dev/mcp2515_model, through which tests/adapters/mcp251x.py controls the chip. Each open makes
 * one hat: a chip on an SPI controller of its own, for the real mcp251x driver to bind to. A write
 * is a frame from another node, and a read gives the frames that the chip has sent.
 */
#include "chip.h"

#include <linux/fs.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/slab.h>
#include <linux/spi/spi.h>
#include <linux/uaccess.h>

#define PLUG _IO('M', 0) /* returns the number of the SPI bus */
#define UNPLUG _IO('M', 1)
#define SET_ACKNOWLEDGE _IO('M', 2)
#define SET_ERROR_COUNT _IO('M', 3)
#define COUNT_STARTS _IO('M', 4)
#define HOLD_BUS_OFF _IO('M', 5)

struct hat {
    struct mutex file_lock;
    struct spi_controller *controller; /* NULL while unplugged */
    int irq;
    struct chip *chip;
};

static struct miscdevice model_device;

/* On a full-duplex controller, the driver makes each instruction one transfer. */
static int transfer_one(struct spi_controller *controller, struct spi_device *device,
                        struct spi_transfer *transfer)
{
    if (!transfer->tx_buf) {
        return -EINVAL;
    }
    return chip_transfer(spi_controller_get_devdata(controller), transfer->tx_buf, transfer->rx_buf,
                         transfer->len);
}

static void unplug(struct hat *hat)
{
    if (hat->controller) {
        spi_unregister_controller(hat->controller);
        hat->controller = NULL;
    }
    chip_reset(hat->chip);
}

static int plug(struct hat *hat)
{
    static const struct property_entry properties[] = {
        PROPERTY_ENTRY_U32("clock-frequency", CRYSTAL_HZ), {}};
    static const struct software_node node = {.properties = properties};
    struct spi_board_info board = {
        .modalias = "mcp2515", .swnode = &node, .irq = hat->irq, .max_speed_hz = 10000000};
    struct spi_controller *controller;
    int result;

    if (hat->controller) {
        return -EBUSY;
    }
    controller = __spi_alloc_controller(model_device.this_device, 0, false);
    if (!controller) {
        return -ENOMEM;
    }
    spi_controller_set_devdata(controller, hat->chip);
    controller->transfer_one = transfer_one;
    result = spi_register_controller(controller);
    if (result < 0) {
        spi_controller_put(controller);
        return result;
    }
    hat->controller = controller;
    if (!spi_new_device(controller, &board)) {
        unplug(hat);
        return -ENODEV;
    }
    return controller->bus_num;
}

static long model_ioctl(struct file *file, unsigned request, unsigned long value)
{
    struct hat *hat = file->private_data;
    long result = 0;

    mutex_lock(&hat->file_lock);
    switch (request) {
    case PLUG:
        result = plug(hat);
        break;
    case UNPLUG:
        unplug(hat);
        break;
    case SET_ACKNOWLEDGE:
        chip_set_acknowledged(hat->chip, value);
        break;
    case SET_ERROR_COUNT:
        chip_set_error_count(hat->chip, value);
        break;
    case HOLD_BUS_OFF:
        chip_hold_bus_off(hat->chip, value);
        break;
    case COUNT_STARTS:
        result = chip_starts(hat->chip);
        break;
    default:
        result = -ENOTTY;
    }
    mutex_unlock(&hat->file_lock);
    return result;
}

static ssize_t model_write(struct file *file, const char __user *bytes, size_t size, loff_t *offset)
{
    struct hat *hat = file->private_data;
    u8 frame[FRAME_BYTES];

    if (size != FRAME_BYTES || copy_from_user(frame, bytes, size)) {
        return -EINVAL;
    }
    chip_receive(hat->chip, frame);
    return size;
}

static ssize_t model_read(struct file *file, char __user *bytes, size_t size, loff_t *offset)
{
    struct hat *hat = file->private_data;
    ssize_t result;

    mutex_lock(&hat->file_lock);
    result = chip_read_wire(hat->chip, bytes, size);
    mutex_unlock(&hat->file_lock);
    return result;
}

static int model_open(struct inode *inode, struct file *file)
{
    struct hat *hat = kzalloc(sizeof *hat, GFP_KERNEL);

    if (!hat) {
        return -ENOMEM;
    }
    hat->irq = irq_alloc_desc_from(1, NUMA_NO_NODE);
    if (hat->irq < 0) {
        kfree(hat);
        return -ENOSPC;
    }
    irq_set_chip_and_handler(hat->irq, &dummy_irq_chip, handle_simple_irq);
    irq_clear_status_flags(hat->irq, IRQ_NOREQUEST);
    hat->chip = chip_new(hat->irq);
    if (!hat->chip) {
        irq_free_desc(hat->irq);
        kfree(hat);
        return -ENOMEM;
    }
    mutex_init(&hat->file_lock);
    file->private_data = hat;
    return 0;
}

static int model_release(struct inode *inode, struct file *file)
{
    struct hat *hat = file->private_data;

    unplug(hat);
    chip_free(hat->chip);
    irq_free_desc(hat->irq);
    kfree(hat);
    return 0;
}

static const struct file_operations model_operations = {
    .owner = THIS_MODULE,
    .open = model_open,
    .release = model_release,
    .read = model_read,
    .write = model_write,
    .unlocked_ioctl = model_ioctl,
};

static struct miscdevice model_device = {
    .minor = MISC_DYNAMIC_MINOR,
    .name = "mcp2515_model",
    .fops = &model_operations,
};
module_misc_device(model_device);

MODULE_DESCRIPTION("An MCP2515 on an SPI controller, for tests");
MODULE_LICENSE("Dual MIT/GPL");
