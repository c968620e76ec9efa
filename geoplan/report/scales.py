"""The colour scales that the report shares with the GIS styles."""

from geoplan.model.scales import BLUE as BLUE
from geoplan.model.scales import GREEN as GREEN
from geoplan.model.scales import GREY as GREY
from geoplan.model.scales import INK as INK
from geoplan.model.scales import LOAD as LOAD
from geoplan.model.scales import RESIDUAL as RESIDUAL
from geoplan.model.scales import RX_POWER as RX_POWER
from geoplan.model.scales import SINR as SINR
from geoplan.model.scales import SINR_CHANGE as SINR_CHANGE
from geoplan.model.scales import USER_DENSITY as USER_DENSITY
from geoplan.model.scales import USER_DENSITY_FAINT as USER_DENSITY_FAINT
from geoplan.model.scales import VERMILLION as VERMILLION
from geoplan.model.scales import Scale as Scale
from geoplan.model.scales import sleep_scale as sleep_scale
