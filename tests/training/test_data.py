import numpy as np
import pytest
import torch
from torch.nn import functional as F

from zoo.data.photos import Photo, split
from zoo.data.sets import open_photos
from zoo.training.backbone.tokenizer import train_tokenizer
from zoo.training.crops import Augmentation, EncodedCrops, FreshCrops, SampleMaker, Samples
from zoo.training.variety import Variety

VARIED = Augmentation(scale=(0.5, 1.5), flip=True, colour=0.1)


def test_the_split_is_disjoint_and_ignores_order(photo_folder):
    photos = open_photos(photo_folder).listed
    training, validation = split(photos, 3)
    assert len({photo.path for photo in training + validation}) == 10
    assert validation == split(photos[::-1], 3)[1]
    assert photos[4].caption == "blobs number 4"


@pytest.mark.parametrize("side", [64, 256])
def test_a_sample_depends_on_its_number_alone(photo_folder, side):
    photos, crops = open_photos(photo_folder).listed, SampleMaker(FreshCrops(side, VARIED))
    whole, resumed = (Samples(photos, crops, range(start, 40), seed=1) for start in (0, 25))
    assert whole[27]["image"].shape == (3, side, side)
    assert torch.equal(whole[27]["image"], resumed[2]["image"])
    assert len({whole[number]["caption"] for number in range(10, 20)}) == 10


def test_cached_latents_line_up_with_their_pixels(photo_folder):
    crops = EncodedCrops(64, VARIED, views=2, encode=lambda x: F.avg_pool2d(x, 8), stride=8)
    for epoch, photo in enumerate(open_photos(photo_folder).listed):
        sample = crops(photo, epoch, np.random.default_rng(epoch))
        assert (F.avg_pool2d(sample["image"], 8) - sample["latent"]).abs().max() < 0.005


def test_each_of_a_photos_captions_gets_its_turn(photo_folder):
    photo = Photo(str(photo_folder / "0.png"), ("one", "two"))
    samples = Samples([photo], SampleMaker(FreshCrops(8, VARIED)), range(12), seed=0)
    assert {sample["caption"] for sample in samples} == {"one", "two"}


def test_the_tokenizer_is_repeatable_and_spells_unseen_text():
    first, second = (train_tokenizer(["a red barn", "a barn owl"], 540) for _ in range(2))
    assert first.get_vocab() == second.get_vocab()
    assert first.tokenize("barn") == ["barn</w>"]
    assert first.decode(first("zebra 写真").input_ids, skip_special_tokens=True) == "zebra 写真"


@pytest.mark.parametrize("change", vars(Variety()))
def test_variety_changes_its_share_of_the_crops(photo_folder, change):
    photo = open_photos(photo_folder).listed[0]
    plain, varied = (
        FreshCrops(96, Augmentation(variety=Variety(**{change: share}))) for share in (0, 0.5)
    )
    pairs = [
        [crop(photo, 0, np.random.default_rng(seed))["image"] for crop in (plain, varied)]
        for seed in range(30)
    ]
    assert 8 <= sum(not torch.equal(*pair) for pair in pairs) <= 22


def test_a_grey_crop_is_grey_whatever_else_is_done_to_it(photo_folder):
    crops = FreshCrops(96, Augmentation(colour=0.3, variety=Variety(1, 1, 1, 1, 1)))
    image = crops(open_photos(photo_folder).listed[0], 0, np.random.default_rng(0))["image"]
    assert torch.equal(image.amax(0), image.amin(0))
