// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The link as the last bridge of a chain. */
#include <drm/drm_bridge_connector.h>
#include <drm/drm_encoder.h>

#include "link.h"

static struct fl_face *face_of(struct drm_bridge *bridge)
{
	return container_of(bridge, struct fl_face, bridge);
}

/* The connector may be the source's own, and DRM passes none while the sink is unplugged. */
static void find_connector(struct drm_bridge *bridge)
{
	struct fl_link *link = fl_face_get_link(face_of(bridge));
	struct drm_connector_list_iter iter;
	struct drm_connector *connector;

	if (!link)
		return;
	drm_connector_list_iter_begin(bridge->dev, &iter);
	drm_for_each_connector_iter(connector, &iter) {
		if (drm_connector_has_possible_encoder(connector, bridge->encoder)) {
			fl_connector_note(link, connector);
			break;
		}
	}
	drm_connector_list_iter_end(&iter);
	fl_link_put(link);
}

#ifdef FL_ATTACH_GETS_ENCODER
static int attach(struct drm_bridge *bridge, struct drm_encoder *encoder,
		  enum drm_bridge_attach_flags flags)
#else
static int attach(struct drm_bridge *bridge, enum drm_bridge_attach_flags flags)
#endif
{
	struct drm_connector *connector;
	int err;

	if (flags & DRM_BRIDGE_ATTACH_NO_CONNECTOR)
		return 0;
	connector = drm_bridge_connector_init(bridge->dev, bridge->encoder);
	if (IS_ERR(connector))
		return PTR_ERR(connector);
	err = drm_connector_attach_encoder(connector, bridge->encoder);
	if (err)
		return err;
	find_connector(bridge);
	/* Some sources attach their bridge when the DRM device is out already. */
	if (!bridge->dev->registered)
		return 0;
	if (connector->funcs->reset)
		connector->funcs->reset(connector);
	return drm_connector_register(connector);
}

static void detach(struct drm_bridge *bridge)
{
	struct fl_link *link = fl_face_get_link(face_of(bridge));

	/* Not every controller does this, and the next attach would warn. */
	drm_bridge_hpd_disable(bridge);
	if (!link)
		return;
	fl_connector_forget(link, bridge->dev);
	/* The connector goes next. The work itself gets here if it held the last reference. */
	if (current_work() != &link->work)
		flush_work(&link->work);
	fl_link_put(link);
}

#ifdef FL_DETECT_GETS_CONNECTOR
static enum drm_connector_status detect(struct drm_bridge *bridge, struct drm_connector *connector)
#else
static enum drm_connector_status detect(struct drm_bridge *bridge)
#endif
{
	struct fl_link *link = fl_face_get_link(face_of(bridge));
	bool connected;

	if (!link)
		return connector_status_disconnected;
	find_connector(bridge);
	connected = fl_sink_is_connected(link);
	fl_link_put(link);
	return connected ? connector_status_connected : connector_status_disconnected;
}

static int get_modes(struct drm_bridge *bridge, struct drm_connector *connector)
{
	return fl_face_get_modes(face_of(bridge), connector);
}

static enum drm_mode_status mode_valid(struct drm_bridge *bridge,
				       const struct drm_display_info *info,
				       const struct drm_display_mode *mode)
{
	struct fl_link *link = fl_face_get_link(face_of(bridge));
	enum drm_mode_status status;

	if (!link)
		return MODE_ERROR;
	status = fl_sink_check_mode(link, mode);
	fl_link_put(link);
	return status;
}

static void pre_enable(struct drm_bridge *bridge, struct fl_hook_state *state)
{
	/* A client may set a mode without ever having probed the connector. */
	find_connector(bridge);
	fl_face_run_hook(face_of(bridge), FL_PRE_ENABLE);
}

static void enable(struct drm_bridge *bridge, struct fl_hook_state *state)
{
	fl_face_run_hook(face_of(bridge), FL_ENABLE);
}

static void disable(struct drm_bridge *bridge, struct fl_hook_state *state)
{
	fl_face_run_hook(face_of(bridge), FL_DISABLE);
}

static void post_disable(struct drm_bridge *bridge, struct fl_hook_state *state)
{
	fl_face_run_hook(face_of(bridge), FL_POST_DISABLE);
}

/* There is no EDID operation, because DRM would then take the EDID's modes and ask for none. */
static const struct drm_bridge_funcs bridge_funcs = {
	.attach = attach,
	.detach = detach,
	.detect = detect,
	.hpd_enable = find_connector,
	.get_modes = get_modes,
	.mode_valid = mode_valid,
	.atomic_pre_enable = pre_enable,
	.atomic_enable = enable,
	.atomic_disable = disable,
	.atomic_post_disable = post_disable,
	.atomic_get_input_bus_fmts = drm_atomic_helper_bridge_propagate_bus_fmt,
	.atomic_duplicate_state = drm_atomic_helper_bridge_duplicate_state,
	.atomic_destroy_state = drm_atomic_helper_bridge_destroy_state,
#ifdef FL_HAS_CREATE_STATE
	.atomic_create_state = drm_atomic_helper_bridge_create_state,
#else
	.atomic_reset = drm_atomic_helper_bridge_reset,
#endif
};

/* Many controllers cannot interlace and do not say so. One that feeds a television can. */
static bool is_analogue_tv(u32 connector_type)
{
	return connector_type == DRM_MODE_CONNECTOR_Composite ||
	       connector_type == DRM_MODE_CONNECTOR_SVIDEO ||
	       connector_type == DRM_MODE_CONNECTOR_Component ||
	       connector_type == DRM_MODE_CONNECTOR_9PinDIN ||
	       connector_type == DRM_MODE_CONNECTOR_TV;
}

int fl_bridge_add(struct fl_link *link)
{
	struct drm_bridge *bridge;
	struct fl_face *face;

#ifdef FL_HAS_BRIDGE_ALLOC
	face = devm_drm_bridge_alloc(link->dev, struct fl_face, bridge, &bridge_funcs);
#else
	face = fl_face_find_or_make(link->dev, false);
#endif
	if (IS_ERR(face))
		return PTR_ERR(face);
	bridge = &face->bridge;
	bridge->funcs = &bridge_funcs;
	bridge->of_node = link->dev->of_node;
	bridge->type = link->settings.connector_type;
	bridge->ops = DRM_BRIDGE_OP_DETECT | DRM_BRIDGE_OP_MODES | DRM_BRIDGE_OP_HPD;
	bridge->interlace_allowed = is_analogue_tv(bridge->type);
	fl_bridge_set_host_first(bridge, link->settings.dsi_host_first);
	return fl_face_bind(face, link) ?: devm_drm_bridge_add(link->dev, bridge);
}
