// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A display bridge or panel whose driver is a process: the life of a link, on its three buses. */
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/slab.h>
#include <linux/stringify.h>

#include <drm/display/drm_dp_aux_bus.h>

#include "link.h"

static void free_link(struct kref *refs)
{
	struct fl_link *link = container_of(refs, struct fl_link, refs);

	put_device(link->dev);
	kfree(link->sink);
	kfree(link);
}

void fl_link_put(struct fl_link *link)
{
	kref_put(&link->refs, free_link);
}

static void drop_link(void *data)
{
	struct fl_link *link = data;

	/* The device file and the sleep notifier have gone by now, so no job can follow. */
	cancel_work_sync(&link->work);
	fl_link_put(link);
}

static struct fl_link *make_link(struct device *dev)
{
	struct fl_link *link = kzalloc(sizeof(*link), GFP_KERNEL);

	if (!link)
		return NULL;
	kref_init(&link->refs);
	link->dev = get_device(dev);
	mutex_init(&link->hook_lock);
	mutex_init(&link->dsi_lock);
	mutex_init(&link->aux_lock);
	mutex_init(&link->lock);
	init_waitqueue_head(&link->wait);
	INIT_WORK(&link->work, fl_connector_work);
	if (devm_add_action_or_reset(dev, drop_link, link))
		return NULL;
	link->sink = kzalloc(sizeof(*link->sink), GFP_KERNEL);
	return link->sink ? link : NULL;
}

/* Each step leaves its undoing with the device, which runs them in reverse. */
static int probe_link(struct device *dev, struct mipi_dsi_device *dsi, struct drm_dp_aux *aux)
{
	struct fl_link *link = make_link(dev);
	int err;

	if (!link)
		return -ENOMEM;
	err = fl_tree_read(dev, &link->settings, link->sink);
	if (err)
		return err;
	if (dsi && !link->settings.dsi_lanes)
		return dev_err_probe(dev, -EINVAL, "firstlight,dsi-lanes is missing\n");
	if (aux && link->settings.dsi_lanes)
		return dev_err_probe(dev, -EINVAL, "firstlight,dsi-lanes is not for eDP\n");
	if (link->settings.dsi_lanes && !FL_DSI_IS_SOUND)
		return dev_err_probe(dev, -EOPNOTSUPP, "a DSI link needs Linux 6.6 or later\n");
	if (link->settings.dsi_lanes && !dsi) {
		dsi = fl_dsi_register_at_host(dev);
		if (IS_ERR(dsi))
			return PTR_ERR(dsi);
	}

	/* Most DSI hosts look for the bridge or panel inside the attach. */
	err = link->settings.is_panel ? fl_panel_add(link) : fl_bridge_add(link);
	if (!err && dsi)
		err = fl_dsi_attach(link, dsi);
	if (!err && aux)
		err = fl_aux_attach(link, aux);
	if (!err)
		err = fl_hooks_follow_sleep(link);
	return err ?: fl_chardev_add(link);
}

static int probe_on_platform(struct platform_device *pdev)
{
	return probe_link(&pdev->dev, NULL, NULL);
}

static int probe_on_dsi(struct mipi_dsi_device *dsi)
{
	return probe_link(&dsi->dev, dsi, NULL);
}

static int probe_on_aux(struct dp_aux_ep_device *endpoint)
{
	return probe_link(&endpoint->dev, NULL, endpoint->aux);
}

static const struct of_device_id compatibles[] = {
	{ .compatible = "firstlight,link" },
	{ }
};
MODULE_DEVICE_TABLE(of, compatibles);

/* A link goes with its host, and not by itself: few DRM drivers survive the loss of a bridge. */
#define LINK_DRIVER { .name = FL_NAME, .of_match_table = compatibles, .suppress_bind_attrs = true }

static struct platform_driver on_platform = { .probe = probe_on_platform, .driver = LINK_DRIVER };
static struct mipi_dsi_driver on_dsi = { .probe = probe_on_dsi, .driver = LINK_DRIVER };
static struct dp_aux_ep_driver on_aux = { .probe = probe_on_aux, .driver = LINK_DRIVER };

/*
 * DRM keeps pointers to the module's functions, so it has no exit. For the same reason it stays
 * loaded if a later bus fails: links on an earlier one may be in use already.
 */
static int __init link_init(void)
{
	int err = platform_driver_register(&on_platform);

	if (err)
		return err;
	if (IS_ENABLED(CONFIG_DRM_MIPI_DSI) && mipi_dsi_driver_register(&on_dsi))
		pr_err(FL_NAME ": cannot serve links under a DSI host\n");
	if (FL_HAS_AUX_BUS && dp_aux_dp_driver_register(&on_aux))
		pr_err(FL_NAME ": cannot serve links under an aux-bus\n");
	return 0;
}
module_init(link_init);

static int get_protocol(char *buffer, const struct kernel_param *param)
{
	return sysfs_emit(buffer, "%d\n", FL_PROTOCOL);
}

static int refuse_protocol(const char *value, const struct kernel_param *param)
{
	return -EPERM;
}

static const struct kernel_param_ops protocol_ops = { .get = get_protocol, .set = refuse_protocol };
module_param_cb(protocol, &protocol_ops, NULL, 0444);
MODULE_PARM_DESC(protocol, "The version of the protocol; read-only");
MODULE_INFO(protocol, __stringify(FL_PROTOCOL));

/* As in dkms.conf: the protocol, and the revision of this source. */
MODULE_VERSION("1.0");
MODULE_DESCRIPTION("A display bridge or panel that is driven from user space");
MODULE_LICENSE("Dual MIT/GPL");
