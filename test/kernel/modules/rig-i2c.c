// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* An I2C bus with the memories of the bench, for a machine on which QEMU has no I2C. */
#include <linux/i2c.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#define MEMORY_BYTES 4096

struct memory {
	u16 address;
	u16 offset_bytes;
	u16 offset;
	u8 data[MEMORY_BYTES];
};

static struct memory memories[] = { { 0x54, 2 }, { 0x56, 2 }, { 0x68, 1 } };

static void serve(struct memory *memory, struct i2c_msg *message)
{
	int i;

	for (i = 0; i < message->len; i++) {
		if (message->flags & I2C_M_RD)
			message->buf[i] = memory->data[memory->offset++ % MEMORY_BYTES];
		else if (i < memory->offset_bytes)
			memory->offset = (i ? memory->offset << 8 : 0) | message->buf[i];
		else
			memory->data[memory->offset++ % MEMORY_BYTES] = message->buf[i];
	}
}

static struct memory *memory_at(u16 address)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(memories); i++) {
		if (memories[i].address == address)
			return &memories[i];
	}
	return NULL;
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	int i;

	for (i = 0; i < count; i++) {
		struct memory *memory = memory_at(messages[i].addr);

		if (!memory)
			return -ENXIO;
		serve(memory, &messages[i]);
	}
	return count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = { .xfer = transfer, .functionality = functionality };

static int rig_probe(struct platform_device *pdev)
{
	struct i2c_adapter *adapter = devm_kzalloc(&pdev->dev, sizeof(*adapter), GFP_KERNEL);

	if (!adapter)
		return -ENOMEM;
	adapter->owner = THIS_MODULE;
	adapter->algo = &algorithm;
	adapter->dev.parent = &pdev->dev;
	adapter->dev.of_node = pdev->dev.of_node;
	strscpy(adapter->name, "rig");
	return devm_i2c_add_adapter(&pdev->dev, adapter);
}

static const struct of_device_id compatibles[] = {
	{ .compatible = "firstlight,rig-i2c" },
	{ }
};

static struct platform_driver rig_driver = {
	.probe = rig_probe,
	.driver = { .name = "rig-i2c", .of_match_table = compatibles },
};
module_platform_driver(rig_driver);

MODULE_DESCRIPTION("An I2C bus for tests");
MODULE_LICENSE("Dual MIT/GPL");
