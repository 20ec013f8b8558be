// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A display controller without hardware, which suspends and unbinds as a SoC's does. It makes the
 * connector itself, unless its node has "rig,leaves-connector". With an aux-bus it is an eDP
 * source. With "rig,dsi-host" it is a DSI host whose card comes and goes with the peripheral.
 */
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>

#include <drm/display/drm_dp_aux_bus.h>
#include <drm/display/drm_dp_helper.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_bridge.h>
#include <drm/drm_bridge_connector.h>
#include <drm/drm_drv.h>
#include <drm/drm_fbdev_shmem.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_mipi_dsi.h>
#include <drm/drm_modeset_helper.h>
#include <drm/drm_probe_helper.h>
#include <drm/drm_simple_kms_helper.h>

#define MAX_SIZE 4096
#define EDID_ADDRESS 0x50

static bool hpd;
module_param(hpd, bool, 0644);
MODULE_PARM_DESC(hpd, "The level of the eDP source's hot-plug pin");

static u8 edid[128];
module_param_array(edid, byte, NULL, 0644);
MODULE_PARM_DESC(edid, "The EDID of the eDP source's panel");

struct rig {
	struct drm_device drm;
	struct drm_simple_display_pipe pipe;
	struct drm_dp_aux aux;
	struct mipi_dsi_host host;
	u8 dpcd[0x800];
	u8 edid_offset;
};

static void video_on(struct drm_simple_display_pipe *pipe, struct drm_crtc_state *crtc,
		     struct drm_plane_state *plane)
{
	struct drm_bridge *first = drm_bridge_chain_get_first_bridge(&pipe->encoder);
	struct drm_bus_cfg bus = drm_priv_to_bridge_state(first->base.state)->input_bus_cfg;

	dev_info(pipe->crtc.dev->dev, "video %s, bus format %#x, bus flags %#x\n", crtc->mode.name,
		 bus.format, bus.flags);
}

/* A made-up panel, which answers while its hot-plug pin is high. */
static ssize_t aux_transfer(struct drm_dp_aux *aux, struct drm_dp_aux_msg *message)
{
	struct rig *rig = container_of(aux, struct rig, aux);
	u8 request = message->request & ~DP_AUX_I2C_MOT;
	u8 *bytes = message->buffer;
	size_t i;

	if (!READ_ONCE(hpd))
		return -ETIMEDOUT;
	message->reply = DP_AUX_NATIVE_REPLY_ACK;
	if (request == DP_AUX_NATIVE_READ || request == DP_AUX_NATIVE_WRITE) {
		if (message->address + message->size > sizeof(rig->dpcd))
			message->reply = DP_AUX_NATIVE_REPLY_NACK;
		else if (request == DP_AUX_NATIVE_READ)
			memcpy(bytes, rig->dpcd + message->address, message->size);
		else
			memcpy(rig->dpcd + message->address, bytes, message->size);
	} else if (message->address != EDID_ADDRESS) {
		message->reply = DP_AUX_I2C_REPLY_NACK;
	} else if (request == DP_AUX_I2C_READ) {
		for (i = 0; i < message->size; i++)
			bytes[i] = edid[rig->edid_offset++ % sizeof(edid)];
	} else if (message->size) {
		rig->edid_offset = bytes[0];
	}
	return message->size;
}

static int wait_hpd_asserted(struct drm_dp_aux *aux, unsigned long wait_us)
{
	if (!READ_ONCE(hpd))
		fsleep(wait_us);
	return READ_ONCE(hpd) ? 0 : -ETIMEDOUT;
}

DEFINE_DRM_GEM_FOPS(fops);

static const struct drm_driver driver = {
	.driver_features = DRIVER_MODESET | DRIVER_ATOMIC | DRIVER_GEM,
	.fops = &fops,
	DRM_GEM_SHMEM_DRIVER_OPS,
	.name = "rig",
	.desc = "rig",
};

static const struct drm_mode_config_funcs config_funcs = {
	.fb_create = drm_gem_fb_create_with_dirty,
	.atomic_check = drm_atomic_helper_check,
	.atomic_commit = drm_atomic_helper_commit,
};

static const struct drm_simple_display_pipe_funcs pipe_funcs = { .enable = video_on };

static int attach_chain(struct rig *rig, struct drm_bridge *first)
{
	struct drm_encoder *encoder = &rig->pipe.encoder;
	struct drm_connector *connector;
	int err;

	if (of_property_read_bool(rig->drm.dev->of_node, "rig,leaves-connector"))
		return drm_bridge_attach(encoder, first, NULL, 0);
	err = drm_bridge_attach(encoder, first, NULL, DRM_BRIDGE_ATTACH_NO_CONNECTOR);
	if (err)
		return err;
	connector = drm_bridge_connector_init(&rig->drm, encoder);
	return PTR_ERR_OR_ZERO(connector) ?: drm_connector_attach_encoder(connector, encoder);
}

static int add_card(struct drm_dp_aux *aux)
{
	static const u32 format = DRM_FORMAT_XRGB8888;
	struct rig *rig = container_of(aux, struct rig, aux);
	struct drm_bridge *first = devm_drm_of_get_bridge(aux->dev, aux->dev->of_node, 0, 0);
	struct drm_device *drm = &rig->drm;
	int err = PTR_ERR_OR_ZERO(first) ?: drmm_mode_config_init(drm);

	if (err)
		return err;
	drm->mode_config.funcs = &config_funcs;
	drm->mode_config.max_width = MAX_SIZE;
	drm->mode_config.max_height = MAX_SIZE;
	err = drm_simple_display_pipe_init(drm, &rig->pipe, &pipe_funcs, &format, 1, NULL, NULL) ?:
	      attach_chain(rig, first);
	if (err)
		return err;
	drm_mode_config_reset(drm);
	drm_kms_helper_poll_init(drm);
	err = drm_dev_register(drm, 0);
	if (!err)
		drm_fbdev_shmem_setup(drm, 32);
	return err;
}

static void remove_card(struct drm_device *drm)
{
	if (!drm->registered)
		return;
	drm_kms_helper_poll_fini(drm);
	drm_dev_unplug(drm);
	drm_atomic_helper_shutdown(drm);
}

static int dsi_attach(struct mipi_dsi_host *host, struct mipi_dsi_device *dsi)
{
	return add_card(&container_of(host, struct rig, host)->aux);
}

static int dsi_detach(struct mipi_dsi_host *host, struct mipi_dsi_device *dsi)
{
	remove_card(&container_of(host, struct rig, host)->drm);
	return 0;
}

static ssize_t dsi_transfer(struct mipi_dsi_host *host, const struct mipi_dsi_msg *message)
{
	return message->tx_len;
}

static const struct mipi_dsi_host_ops host_ops = {
	.attach = dsi_attach,
	.detach = dsi_detach,
	.transfer = dsi_transfer,
};

static void unregister_aux(void *aux)
{
	drm_dp_aux_unregister(aux);
}

static int rig_probe(struct platform_device *pdev)
{
	struct rig *rig = devm_drm_dev_alloc(&pdev->dev, &driver, struct rig, drm);
	struct device_node *bus = of_get_child_by_name(pdev->dev.of_node, "aux-bus");
	int err;

	of_node_put(bus);
	if (IS_ERR(rig))
		return PTR_ERR(rig);
	platform_set_drvdata(pdev, &rig->drm);
	rig->aux.dev = &pdev->dev;
	if (of_property_read_bool(pdev->dev.of_node, "rig,dsi-host")) {
		rig->host = (struct mipi_dsi_host){ .dev = &pdev->dev, .ops = &host_ops };
		return mipi_dsi_host_register(&rig->host);
	}
	if (!bus)
		return add_card(&rig->aux);
	rig->aux.transfer = aux_transfer;
	rig->aux.wait_hpd_asserted = wait_hpd_asserted;
	rig->aux.drm_dev = &rig->drm;
	drm_dp_aux_init(&rig->aux);
	err = drm_dp_aux_register(&rig->aux) ?:
	      devm_add_action_or_reset(&pdev->dev, unregister_aux, &rig->aux);
	return err ?: devm_of_dp_aux_populate_bus(&rig->aux, add_card);
}

static void rig_remove(struct platform_device *pdev)
{
	struct rig *rig = container_of(platform_get_drvdata(pdev), struct rig, drm);

	if (rig->host.dev)
		mipi_dsi_host_unregister(&rig->host);
	remove_card(&rig->drm);
}

static int rig_suspend(struct device *dev)
{
	return drm_mode_config_helper_suspend(dev_get_drvdata(dev));
}

static int rig_resume(struct device *dev)
{
	return drm_mode_config_helper_resume(dev_get_drvdata(dev));
}

static DEFINE_SIMPLE_DEV_PM_OPS(pm_ops, rig_suspend, rig_resume);

static const struct of_device_id compatibles[] = {
	{ .compatible = "firstlight,rig-display" },
	{ }
};

static struct platform_driver rig_driver = {
	.probe = rig_probe,
	.remove = rig_remove,
	.driver = { .name = "rig-display", .of_match_table = compatibles, .pm = &pm_ops },
};
module_platform_driver(rig_driver);

MODULE_DESCRIPTION("A display controller for tests");
MODULE_LICENSE("Dual MIT/GPL");
