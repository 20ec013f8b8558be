// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A bank of inputs that reads another bank's register, so that line n is wired to line n. */
#include <linux/gpio/driver.h>
#include <linux/io.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static int get(struct gpio_chip *chip, unsigned int line)
{
	return readl((void __iomem *)gpiochip_get_data(chip)) >> line & 1;
}

static int direction_input(struct gpio_chip *chip, unsigned int line)
{
	return 0;
}

/* Without this, sysfs would have no file for the direction. */
static int direction_output(struct gpio_chip *chip, unsigned int line, int level)
{
	return -EINVAL;
}

static int rig_probe(struct platform_device *pdev)
{
	struct gpio_chip *chip = devm_kzalloc(&pdev->dev, sizeof(*chip), GFP_KERNEL);
	struct resource *levels = platform_get_resource(pdev, IORESOURCE_MEM, 0);
	/* Mapped without a claim, which the other bank has. */
	void __iomem *mapped = levels ? devm_ioremap(&pdev->dev, levels->start, 4) : NULL;

	if (!chip || !mapped)
		return -ENOMEM;
	chip->label = "rig-wire";
	chip->parent = &pdev->dev;
	chip->base = -1;
	chip->ngpio = 32;
	chip->get = get;
	chip->direction_input = direction_input;
	chip->direction_output = direction_output;
	return devm_gpiochip_add_data(&pdev->dev, chip, (void __force *)mapped);
}

static const struct of_device_id compatibles[] = {
	{ .compatible = "firstlight,rig-wire" },
	{ }
};

static struct platform_driver rig_driver = {
	.probe = rig_probe,
	.driver = { .name = "rig-wire", .of_match_table = compatibles },
};
module_platform_driver(rig_driver);

MODULE_DESCRIPTION("Wired GPIO inputs for tests");
MODULE_LICENSE("Dual MIT/GPL");
