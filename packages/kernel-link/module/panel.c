// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The link as a panel, for sources that take no bridge. */
#include "link.h"

static struct fl_face *face_of(struct drm_panel *panel)
{
	return container_of(panel, struct fl_face, panel);
}

static int get_modes(struct drm_panel *panel, struct drm_connector *connector)
{
	return fl_face_get_modes(face_of(panel), connector);
}

static enum drm_panel_orientation get_orientation(struct drm_panel *panel)
{
	struct fl_link *link = fl_face_get_link(face_of(panel));
	enum drm_panel_orientation orientation;

	if (!link)
		return DRM_MODE_PANEL_ORIENTATION_UNKNOWN;
	orientation = link->settings.orientation;
	fl_link_put(link);
	return orientation;
}

static int prepare(struct drm_panel *panel)
{
	fl_face_run_hook(face_of(panel), FL_PRE_ENABLE);
	return 0;
}

static int enable(struct drm_panel *panel)
{
	fl_face_run_hook(face_of(panel), FL_ENABLE);
	return 0;
}

static int disable(struct drm_panel *panel)
{
	fl_face_run_hook(face_of(panel), FL_DISABLE);
	return 0;
}

static int unprepare(struct drm_panel *panel)
{
	fl_face_run_hook(face_of(panel), FL_POST_DISABLE);
	return 0;
}

static const struct drm_panel_funcs panel_funcs = {
	.get_modes = get_modes,
	.get_orientation = get_orientation,
	.prepare = prepare,
	.enable = enable,
	.disable = disable,
	.unprepare = unprepare,
};

static struct fl_face *make_face(struct device *dev, int connector_type)
{
#ifdef FL_HAS_PANEL_INIT
	struct fl_face *face = fl_face_find_or_make(dev, true);

	if (!IS_ERR(face))
		drm_panel_init(&face->panel, dev, &panel_funcs, connector_type);
	return face;
#else
	return devm_drm_panel_alloc(dev, struct fl_face, panel, &panel_funcs, connector_type);
#endif
}

static void remove_panel(void *panel)
{
	drm_panel_remove(panel);
}

int fl_panel_add(struct fl_link *link)
{
	struct fl_face *face = make_face(link->dev, link->settings.connector_type);
	int err = PTR_ERR_OR_ZERO(face) ?: fl_face_bind(face, link);

	if (err)
		return err;
	fl_panel_set_host_first(&face->panel, link->settings.dsi_host_first);
	drm_panel_add(&face->panel);
	return devm_add_action_or_reset(link->dev, remove_panel, &face->panel);
}
