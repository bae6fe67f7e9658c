from . import inverse as inverse
from . import io as io
from . import lowrank as lowrank
from . import metrics as metrics
from . import model_selection as model_selection
from . import nltv as nltv
from . import noise as noise
from . import papers as papers
from . import patches as patches
from . import preprocessing as preprocessing
from .lowrank import MCWNNM as MCWNNM
from .lowrank import MCWSNM as MCWSNM
from .lowrank import NFRRM as NFRRM
from .lowrank import NNFNM as NNFNM
from .lowrank import RRC as RRC
from .lowrank import WNNM as WNNM
from .lowrank import DtNFM as DtNFM
from .lowrank import FastDtNFM as FastDtNFM
from .lowrank import LowRankDenoiser as LowRankDenoiser
from .lowrank import MWSpNM as MWSpNM
from .lowrank._fast.function import denoise as denoise
from .nltv import FNLTV as FNLTV
from .nltv import LSFNLTV as LSFNLTV
from .nltv import NLTV as NLTV
from .nltv import SFNLTV as SFNLTV
from .patches import PatchGrouper as PatchGrouper

__version__: str
__all__: list[str]
