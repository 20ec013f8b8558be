// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The link as a DSI peripheral: the attachment to its host, and the daemon's packets. */
#include <linux/of.h>
#include <linux/of_graph.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include <video/mipi_display.h>

#include "link.h"

static const struct {
	const char *name;
	enum mipi_dsi_pixel_format format;
} formats[] = {
	[FL_DSI_RGB888] = { "RGB888", MIPI_DSI_FMT_RGB888 },
	[FL_DSI_RGB666] = { "RGB666", MIPI_DSI_FMT_RGB666 },
	[FL_DSI_RGB666_PACKED] = { "RGB666_PACKED", MIPI_DSI_FMT_RGB666_PACKED },
	[FL_DSI_RGB565] = { "RGB565", MIPI_DSI_FMT_RGB565 },
};

static const struct {
	const char *name;
	u32 flag;
	unsigned long mode_flag;
} flags[] = {
	{ "video", FL_DSI_VIDEO, MIPI_DSI_MODE_VIDEO },
	{ "burst", FL_DSI_BURST, MIPI_DSI_MODE_VIDEO_BURST },
	{ "sync-pulse", FL_DSI_SYNC_PULSE, MIPI_DSI_MODE_VIDEO_SYNC_PULSE },
	{ "auto-vert", FL_DSI_AUTO_VERT, MIPI_DSI_MODE_VIDEO_AUTO_VERT },
	{ "hsync-end", FL_DSI_HSYNC_END, MIPI_DSI_MODE_VIDEO_HSE },
	{ "no-hfp", FL_DSI_NO_HFP, MIPI_DSI_MODE_VIDEO_NO_HFP },
	{ "no-hbp", FL_DSI_NO_HBP, MIPI_DSI_MODE_VIDEO_NO_HBP },
	{ "no-hsa", FL_DSI_NO_HSA, MIPI_DSI_MODE_VIDEO_NO_HSA },
	{ "vsync-flush", FL_DSI_VSYNC_FLUSH, MIPI_DSI_MODE_VSYNC_FLUSH },
	{ "no-eot", FL_DSI_NO_EOT, MIPI_DSI_MODE_NO_EOT_PACKET },
	{ "non-continuous-clock", FL_DSI_NON_CONTINUOUS_CLOCK, MIPI_DSI_CLOCK_NON_CONTINUOUS },
	{ "low-power-commands", FL_DSI_LOW_POWER_COMMANDS, MIPI_DSI_MODE_LPM },
	{ "packet-end-aligned", FL_DSI_PACKET_END_ALIGNED, MIPI_DSI_HS_PKT_END_ALIGNED },
};

/* Hosts trust a packet's lengths to suit its type, as they do when the kernel's helpers made it. */
static const struct {
	u8 type;
	u16 min_bytes, max_bytes;
	bool reads;
} packets[] = {
	{ MIPI_DSI_GENERIC_SHORT_WRITE_0_PARAM, 0, 0 },
	{ MIPI_DSI_GENERIC_SHORT_WRITE_1_PARAM, 1, 1 },
	{ MIPI_DSI_GENERIC_SHORT_WRITE_2_PARAM, 2, 2 },
	{ MIPI_DSI_GENERIC_READ_REQUEST_0_PARAM, 0, 0, true },
	{ MIPI_DSI_GENERIC_READ_REQUEST_1_PARAM, 1, 1, true },
	{ MIPI_DSI_GENERIC_READ_REQUEST_2_PARAM, 2, 2, true },
	{ MIPI_DSI_DCS_SHORT_WRITE, 1, 1 },
	{ MIPI_DSI_DCS_SHORT_WRITE_PARAM, 2, 2 },
	{ MIPI_DSI_DCS_READ, 1, 1, true },
	{ MIPI_DSI_GENERIC_LONG_WRITE, 1, FL_MAX_WRITE_BYTES },
	{ MIPI_DSI_DCS_LONG_WRITE, 1, FL_MAX_WRITE_BYTES },
	{ MIPI_DSI_NULL_PACKET, 1, FL_MAX_WRITE_BYTES },
	{ MIPI_DSI_PICTURE_PARAMETER_SET, 1, FL_MAX_WRITE_BYTES },
	{ MIPI_DSI_COMPRESSION_MODE, 2, 2 },
	{ MIPI_DSI_SET_MAXIMUM_RETURN_PACKET_SIZE, 2, 2 },
	{ MIPI_DSI_COLOR_MODE_OFF, 0, 2 },
	{ MIPI_DSI_COLOR_MODE_ON, 0, 2 },
	{ MIPI_DSI_SHUTDOWN_PERIPHERAL, 0, 2 },
	{ MIPI_DSI_TURN_ON_PERIPHERAL, 0, 2 },
};

int fl_dsi_format_by_name(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(formats); i++) {
		if (!strcmp(name, formats[i].name))
			return i;
	}
	return -EINVAL;
}

int fl_dsi_flag_by_name(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		if (!strcmp(name, flags[i].name))
			return flags[i].flag;
	}
	return -EINVAL;
}

/* Has the link unbound before the host, and bound again after it. */
static void depend_on(struct device *dev, struct device *host)
{
	struct device_link *dependency = device_link_add(dev, host, DL_FLAG_AUTOPROBE_CONSUMER);

	/* The graph has usually made a dependency already, which is taken over without the flag. */
	if (dependency)
		dependency->flags |= DL_FLAG_AUTOPROBE_CONSUMER;
	else
		dev_warn(dev, "cannot depend on %s: do not unbind that\n", dev_name(host));
}

/* For a node outside its host, where an I2C bridge's was. */
struct mipi_dsi_device *fl_dsi_register_at_host(struct device *dev)
{
	static const struct mipi_dsi_device_info info = { .type = "firstlight" };
	struct device_node *endpoint, *source;
	struct mipi_dsi_host *host;

	if (!IS_ENABLED(CONFIG_DRM_MIPI_DSI))
		return ERR_PTR(dev_err_probe(dev, -EOPNOTSUPP, "this kernel has no DSI\n"));
	endpoint = of_graph_get_endpoint_by_regs(dev->of_node, 0, -1);
	source = endpoint ? of_graph_get_remote_port_parent(endpoint) : NULL;
	of_node_put(endpoint);
	if (!source)
		return ERR_PTR(dev_err_probe(dev, -EINVAL, "port 0 leads to no DSI host\n"));
	host = of_find_mipi_dsi_host_by_node(source);
	of_node_put(source);
	/* A host that is still probing may yet fail, and would free our DSI device. */
	if (!host || READ_ONCE(host->dev->links.status) == DL_DEV_PROBING)
		return ERR_PTR(dev_err_probe(dev, -EPROBE_DEFER, "waiting for the DSI host\n"));
	depend_on(dev, host->dev);
	return devm_mipi_dsi_device_register_full(dev, host, &info);
}

static void detach(void *data)
{
	struct fl_link *link = data;
	struct mipi_dsi_device *dsi = link->dsi;

	mutex_lock(&link->dsi_lock);
	link->dsi = NULL;
	mutex_unlock(&link->dsi_lock);
	if (fl_dsi_is_attached(dsi))
		mipi_dsi_detach(dsi);
}

/* At probe, and not when a daemon comes: on many SoCs there is no DRM device before this call. */
int fl_dsi_attach(struct fl_link *link, struct mipi_dsi_device *dsi)
{
	const struct fl_settings *settings = &link->settings;
	unsigned int i;
	int err;

	if (!IS_ENABLED(CONFIG_DRM_MIPI_DSI))
		return -EOPNOTSUPP;
	dsi->lanes = settings->dsi_lanes;
	dsi->format = formats[settings->dsi_format].format;
	dsi->hs_rate = settings->dsi_hs_rate_hz;
	dsi->lp_rate = settings->dsi_lp_rate_hz;
	dsi->mode_flags = 0;
	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		if (settings->dsi_flags & flags[i].flag)
			dsi->mode_flags |= flags[i].mode_flag;
	}
	err = mipi_dsi_attach(dsi);
	if (err)
		return dev_err_probe(link->dev, err, "the DSI host has not taken the link\n");

	link->dsi = dsi;
	mutex_lock(&link->lock);
	link->info.flags |= FL_INFO_DSI | (dsi->host->ops->transfer ? FL_INFO_DSI_TRANSFERS : 0);
	link->info.dsi_channel = dsi->channel;
	mutex_unlock(&link->lock);
	return devm_add_action_or_reset(link->dev, detach, link);
}

/* Waits for a transfer that is under way. */
void fl_dsi_set_ready(struct fl_link *link, bool ready)
{
	mutex_lock(&link->dsi_lock);
	WRITE_ONCE(link->dsi_ready, ready);
	mutex_unlock(&link->dsi_lock);
}

static bool is_valid(const struct fl_dsi_transfer *transfer)
{
	unsigned int i;

	if (transfer->flags & ~(FL_TRANSFER_ACKNOWLEDGE | FL_TRANSFER_LOW_POWER) ||
	    transfer->read_bytes > FL_MAX_READ_BYTES)
		return false;
	for (i = 0; i < ARRAY_SIZE(packets); i++) {
		if (packets[i].type == transfer->type)
			return transfer->write_bytes >= packets[i].min_bytes &&
			       transfer->write_bytes <= packets[i].max_bytes &&
			       packets[i].reads == (transfer->read_bytes > 0);
	}
	return false;
}

/* Returns the number of bytes in @reply. */
static int send(struct fl_link *link, const struct fl_dsi_transfer *transfer, u8 *reply)
{
	struct mipi_dsi_device *dsi = link->dsi;
	struct mipi_dsi_msg message = {
		.type = transfer->type,
		.tx_buf = transfer->data,
		.tx_len = transfer->write_bytes,
		.rx_buf = transfer->read_bytes ? reply : NULL,
		.rx_len = transfer->read_bytes,
	};
	ssize_t result;

	lockdep_assert_held(&link->dsi_lock);
	if (!dsi || !dsi->host->ops->transfer)
		return -EOPNOTSUPP;
	/* Many hosts would touch registers that have no clock. */
	if (!link->dsi_ready)
		return -ENOLINK;
	message.channel = dsi->channel;
	if (transfer->flags & FL_TRANSFER_ACKNOWLEDGE)
		message.flags |= MIPI_DSI_MSG_REQ_ACK;
	if (transfer->flags & FL_TRANSFER_LOW_POWER || dsi->mode_flags & MIPI_DSI_MODE_LPM)
		message.flags |= MIPI_DSI_MSG_USE_LPM;

	result = dsi->host->ops->transfer(dsi->host, &message);
	/* The codes from ERESTARTSYS on are the kernel's own, and unknown to user space. */
	if (result <= -ERESTARTSYS)
		return result == -ENOTSUPP ? -EOPNOTSUPP : -EIO;
	if (result < 0)
		return result;
	/* A write returns 0 or some size, and some hosts return 0 from a read that worked. */
	return result ? min_t(size_t, result, transfer->read_bytes) : transfer->read_bytes;
}

int fl_dsi_transfer(struct fl_link *link, void __user *user)
{
	struct fl_dsi_transfer *transfer = memdup_user(user, sizeof(*transfer));
	u8 reply[FL_MAX_READ_BYTES] = { };
	int result;

	if (IS_ERR(transfer))
		return PTR_ERR(transfer);
	result = is_valid(transfer) ? mutex_lock_killable(&link->dsi_lock) : -EINVAL;
	if (!result) {
		result = send(link, transfer, reply);
		mutex_unlock(&link->dsi_lock);
	}
	kfree(transfer);
	if (result <= 0)
		return result;
	/* It is no more than this already, but the check of copy_to_user() cannot tell. */
	result = min_t(int, result, sizeof(reply));
	if (copy_to_user(user + offsetof(struct fl_dsi_transfer, data), reply, result))
		return -EFAULT;
	return result;
}
