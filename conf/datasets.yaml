# Every image set, as data. docs/settings.md explains the keys. To add your own, put it in data/mine,
# add these lines here, and add `mine` to `datasets` in params.yaml:
#
#   mine:
#     paired: true      # false for photos with no reference

lol_train: &lol
  title: LOL our485
  paired: true
  folders: [LOL, LOLdataset, LOL-v1]
  part: our485
  count: 485
  origin: huggingface.co/datasets/geekyrakshit/LoL-Dataset
  source:
    url: https://huggingface.co/datasets/geekyrakshit/LoL-Dataset/resolve/bdef22d0f5803da8775114496a6689333265e157/lol_dataset.zip
    sha256: 419fddc48958cd0f5599939ee0248852a37ceb8bb738c9b9525e95b25a89de9a

lol:
  <<: *lol
  title: LOL
  part: eval15
  count: 15

fivek:
  title: FiveK
  paired: true
  folders: [FiveK, MIT, MIT-Adobe-FiveK]
  count: 600
  origin: github.com/vis-opt-group/SCI (its MIT subset)
  source:
    url: https://drive.google.com/uc?id=1KKB0ruBN12-vr-4upz8ZXKTsE3yHnt2V

fivek_sample:
  title: FiveK sample
  paired: true
  folders: [FiveK-sample]
  count: 263
  select: listed  # there, most other references have no input, and the inputs a0248 and a0257 are broken
  origin: github.com/linshideng/SMNet (datasets/FiveK/test)
  source:
    url: https://raw.githubusercontent.com/linshideng/SMNet/680a07031c83936b65b73e2f12552bfcf04eeaeb/datasets/FiveK/test
    sides: {low: low, high: high}
    files: [
      a0001-jmac_DSC1459.jpg, a0002-dgw_005.jpg, a0003-NKIM_MG_8178.jpg, a0004-jmac_MG_1384.jpg,
      a0005-jn_2007_05_10__564.jpg, a0006-IMG_2787.jpg, a0007-IMG_2480.jpg, a0008-WP_CRW_3959.jpg, a0009-kme_372.jpg,
      a0010-jmac_MG_4807.jpg, a0011-DSC_0082.jpg, a0013-MB_20030906_001.jpg, a0014-WP_CRW_6320.jpg,
      a0016-jmac_MG_0795.jpg, a0018-kme_234.jpg, a0020-jmac_MG_6225.jpg, a0021-07-11-28-at-09h22m57s-_MG_7427.jpg,
      a0022-IMG_2380.jpg, a0025-kme_298.jpg, a0026-kme_391.jpg, a0028-_DSC0032.jpg, a0029-jmac_DSC3974.jpg,
      a0030-_MG_7844.jpg, a0031-WP_CRW_0736.jpg, a0033-KE_-2590.jpg, a0036-jn_2007_05_05__183.jpg,
      a0037-jmacAlgarve_Sagres_07.jpg, a0041-IMG_4972.jpg, a0042-060813_155838__MG_6361.jpg,
      a0045-20050320_081337__E6B1177.jpg, a0046-dgw_101.jpg, a0048-kme_066.jpg, a0049-_I2E5952.jpg,
      a0050-_DSC0006.jpg, a0052-dgw_131.jpg, a0054-kme_097.jpg, a0055-050729_194412__I2E5282.jpg,
      a0056-LSYD4O0815.jpg, a0057-kme_406.jpg, a0058-NKIM_MG_6121.jpg, a0059-JI2E5556.jpg, a0060-jmac_DSC3171.jpg,
      a0061-jn_20080802_0003.jpg, a0063-IMG_4185.jpg, a0065-_DSC6405.jpg, a0067-kme_213.jpg, a0069-kme_056.jpg,
      a0070-IMG_4327.jpg, a0072-IMG_5048.jpg, a0073-IMG_2593.jpg, a0074-WP_CRW_0343.jpg, a0076-jmac_MG_5736.jpg,
      a0077-20080627_at_14h31m24__MG_0714.jpg, a0081-kme_106.jpg, a0085-kme_215.jpg, a0086-WP_CRW_3706.jpg,
      a0087-kme_155.jpg, a0088-_DGW6376.jpg, a0089-jn_20080509_245.jpg, a0090-LS_060715_8754.jpg, a0094-CRW_2714.jpg,
      a0098-kme_187.jpg, a0100-AlexWed07-9691.jpg, a0104-dvf_003.jpg, a0106-NKIM_120.jpg, a0110-IMG_3981.jpg,
      a0113-IMG_1129.jpg, a0115-DSC_0004-1.jpg, a0117-kme_006.jpg, a0118-20051223_103622__MG_0617.jpg,
      a0119-kme_120.jpg, a0121-jmac_MG_7813.jpg, a0123-JI2E4140.jpg, a0124-jmac_DSC3133.jpg, a0126-DSC_0025.jpg,
      a0127-kme_578.jpg, a0130-kme_494.jpg, a0132-tc_DSC2376.jpg, a0134-LS051025_day_2_LL003.jpg, a0137-IMG_4565.jpg,
      a0138-_DSC2986.jpg, a0141-IMG_3342.jpg, a0142-IMG_2048.jpg, a0145-DSC_0009-1.jpg,
      a0146-07-11-23-at-10h54m29s-_MG_6544.jpg, a0148-07-07-16-at-23h50m49s-_MG_2214.jpg, a0149-tc_DSC3938.jpg,
      a0150-_DSC0064.jpg, a0152-IMG_2713.jpg, a0154-IMG_4393.jpg, a0159-20061222_130937__E6B6186.jpg,
      a0160-_DSC0023.jpg, a0163-WP_CRW_0638.jpg, a0165-_MG_1166.jpg, a0166-kme_509.jpg, a0167-JI2E5064.jpg,
      a0171-kme_265.jpg, a0172-jmac_DSC3528.jpg, a0180-kme_307.jpg, a0181-IMG_0015.jpg, a0182-jmac_DSC2564.jpg,
      a0187-IMG_3832.jpg, a0190-dgw_034.jpg, a0192-_MG_7063.jpg, a0193-IMG_4321.jpg, a0195-_DGW6246.jpg,
      a0196-2004-01-25 13-34-10 CRW_3079.jpg, a0199-MB_060311_023.jpg, a0208-_DGW6392.jpg, a0209-_DGW6273.jpg,
      a0212-IMG_0358.jpg, a0214-IMG_1676.jpg, a0216-IMG_4476.jpg, a0217-_DGW6260.jpg, a0222-NKIM_MG_2635.jpg,
      a0224-IMG_5820.jpg, a0225-dgw_127.jpg, a0226-WP_CRW_4861.jpg, a0227-jn_20081025_Kent_Shelter_001.jpg,
      a0228-IMG_2688.jpg, a0230-_DSC0126.jpg, a0231-_DSC1319.jpg, a0233-jn_2007_12_15__BU_CRUISE_248.jpg,
      a0236-060526_142240__MG_8129.jpg, a0240-jmac_DSC1221.jpg, a0242-07-06-01-at-12h55m36-s_MG_1241.jpg,
      a0244-GrassleyCase-5393.jpg, a0245-IMG_4069.jpg, a0250-IMG_5079.jpg, a0253-kme_194.jpg, a0254-JI2E3561.jpg,
      a0256-LS051026_day_2_arive51.jpg, a0258-kme_598.jpg, a0259-dvf_029.jpg, a0261-_DSC2228.jpg,
      a0263-07-11-20-at-16h57m56s-_MG_5753.jpg, a0264-KE_-0094.jpg, a0267-NKIM_115.jpg, a0269-JI2E4569.jpg,
      a0271-KE_-0005.jpg, a0274-_DSC6439.jpg, a0277-WP_CRW_9568.jpg, a0278-Ja_Pe-11.jpg, a0280-IMG_0854.jpg,
      a0282-20060619_125715__MG_9197.jpg, a0286-006hunwed.jpg, a0287-050703_084540__I2E9191.jpg,
      a0288-MB_060311_030.jpg, a0289-kme_504.jpg, a0291-IMG_0115.jpg, a0292-dgw_086.jpg,
      a0294-20041221_192326_CRW_5437.jpg, a0295-Ja_Pe-57.jpg, a0300-jmac_DSC2549.jpg, a0302-IMG_4108.jpg,
      a0305-CRW_0278.jpg, a0306-WP_CRW_0752.jpg, a0307-IMG_0299.jpg, a0310-IMG_1898.jpg, a0312-_DSC5579.jpg,
      a0313-_MG_7253.jpg, a0316-LS051026_day_10_LL013.jpg, a0320-Ja_Pe-13.jpg, a0326-jmac_MG_7785.jpg,
      a0327-LSYD4O0579.jpg, a0328-kme_248.jpg, a0329-_MG_1830.jpg, a0331-MB_20030906_035.jpg, a0334-IMG_3423.jpg,
      a0336-07-08-11-at-16h57m13s-_MG_3305.jpg, a0337-tc_DSC1898.jpg, a0338-WP_CRW_9580.jpg, a0339-IMG_0111.jpg,
      a0342-JI2E5527.jpg, a0343-tc_DSC4155.jpg, a0346-051007_162030__I2E8864.jpg,
      a0348-07-07-07-at-09h42m42s-_MG_2151.jpg, a0349-jn_20081025_Kent_Shelter_068.jpg, a0350-_DSC2622.jpg,
      a0351-MB_070908_006.jpg, a0354-07-07-17-at-23h28m36s-_MG_2372.jpg, a0356-07-11-26-at-16h05m54s-_MG_7171.jpg,
      a0357-NKIM_030.jpg, a0358-MB_080329_074.jpg, a0360-JI2E3509.jpg, a0361-IMG_4566.jpg, a0363-IMG_1431.jpg,
      a0364-LS20050429d650001.jpg, a0365-jn_2007_05_09__516.jpg, a0366-kme_378.jpg, a0367-IMG_0338.jpg,
      a0368-kme_022.jpg, a0369-kme_136.jpg, a0370-JI2E4435.jpg, a0371-IMG_4770.jpg, a0372-WP_CRW_6207.jpg,
      a0373-IMG_4954.jpg, a0376-IMG_4189.jpg, a0379-kme_397.jpg, a0382-kme_573.jpg, a0384-060819_065910__M6A0015.jpg,
      a0386-jmac_MG_0520.jpg, a0389-KE_-0026.jpg, a0397-jn_2007_05_05__241.jpg, a0398-IMG_5829.jpg, a0399-kme_200.jpg,
      a0400-NKIM_MG_8342.jpg, a0402-IMG_4055.jpg, a0403-IMG_0076.jpg, a0404-DSC_0029-2.jpg, a0408-Ja_Pe-95.jpg,
      a0410-jmac_DSC2754.jpg, a0415-IMG_0120.jpg, a0417-IMG_3345.jpg, a0418-07-11-19-at-13h26m20s-_MG_5018.jpg,
      a0420-KE_-1536.jpg, a0423-07-06-02-at-07h35m36-s_MG_1355.jpg, a0424-kme_009.jpg,
      a0425-060818_145522__Z9B2601.jpg, a0426-jmac_DSC4298.jpg, a0428-IMG_5032.jpg, a0429-_78U7703.jpg,
      a0430-kme_065.jpg, a0433-dgw_008.jpg, a0434-IMG_3559.jpg, a0435-IMG_0064.jpg, a0436-IMG_2583.jpg,
      a0437-jmacDSC_0011.jpg, a0446-jn_20071027_StormClouds_0009.jpg, a0449-IMG_4461.jpg,
      a0450-20061111_144844__E6B5666.jpg, a0452-IMG_1646.jpg, a0453-DSC_0025.jpg, a0456-kme_113.jpg,
      a0457-NKIM_099.jpg, a0458-dvf_056.jpg, a0459-jmac_MG_0866.jpg, a0460-IMG_5839.jpg, a0461-IMG_4232.jpg,
      a0462-jn_20080928_088.jpg, a0463-jmac_DSC2316.jpg, a0465-dvf_066.jpg, a0466-_DSC5415.jpg, a0467-IMG_4514.jpg,
      a0468-DSC_0100-2.jpg, a0470-_MG_7801.jpg, a0472-MB_040506_010.jpg, a0473-LS051026_day_3_arrive08.jpg,
      a0475-MB_20030906_026.jpg, a0476-_DSC6400.jpg, a0478-dgw_014.jpg, a0479-WP_CRW_7999.jpg, a0480-jmac_MG_0549.jpg,
      a0485-kme_021.jpg, a0486-jmac_MG_0791.jpg, a0487-_DSC5455.jpg, a0490-dvf_093.jpg,
      a0492-20061222_123303__E6B6057.jpg, a0493-_DSC0157.jpg, a0495-WP_CRW_9591.jpg, a0498-jn_2007_05_08__464.jpg,
      a0499-_DSC0086.jpg, a0500-IMG_4769.jpg]

lsrw:
  title: LSRW
  paired: true
  folders: [LSRW, Eval]
  without: train*
  count: 50
  origin: github.com/JianghaiSCU/R2RNet
  input_row: lsrw
  pieces:
    Huawei:
      url: https://raw.githubusercontent.com/SydCS/FourLLIE/242b8c9b75afb74996b27d4559c75ae427c03e20/Eval/Huawei
      sides: {low: low, high: high}
      files: [
        2037.jpg, 2038.jpg, 2039.jpg, 2040.jpg, 2041.jpg, 2042.jpg, 2043.jpg, 2044.jpg, 2045.jpg, 2046.jpg, 2047.jpg,
        2048.jpg, 2049.jpg, 2050.jpg, 2051.jpg, 2052.jpg, 2053.jpg, 2054.jpg, 2055.jpg, 2056.jpg, 2057.jpg, 2058.jpg,
        2059.jpg, 2060.jpg, 2061.jpg, 2062.jpg, 2063.jpg, 2064.jpg, 2065.jpg, 2066.jpg]
    Nikon:
      url: https://raw.githubusercontent.com/xyn1201/NOTNet/84d2ec534a39082b29f92cf254e49e1acffaf131/data
      untried: true
      sides: {low: test_data/LSRW-nikon, high: test_gt/LSRW-nikon}
      files: [
        3001.jpg, 3002.jpg, 3003.jpg, 3004.jpg, 3005.jpg, 3006.jpg, 3007.jpg, 3008.jpg, 3009.jpg, 3010.jpg, 3011.jpg,
        3012.jpg, 3013.jpg, 3014.jpg, 3015.jpg, 3016.jpg, 3017.jpg, 3018.jpg, 3019.jpg, 3020.jpg]
  source:  # if a camera cannot be had. It holds over 5,000 training pairs too.
    url: https://drive.google.com/uc?id=1X1uuH5gqmGua2AnN4BsC8YI-H7mJ1Dji

syd:
  title: SYD
  folders: [SYD]
  paired: true
  count: 965
  origin: the project page of Lv, Li and Lu's "Attention Guided Low-light Image Enhancement" (its test set)

realblur15:
  title: RealBlur15
  paired: true
  folders: [RealBlur, RealBlur15]
  without: blur
  low: RealBlur-R*
  high: RealBlur-J*
  select: input_rows
  count: 15
  origin: github.com/rimchang/RealBlur (both RealBlur-R and RealBlur-J)
  source:  # untried: HR may be the reference or its edge label. The paper's input rows decide.
    url: https://raw.githubusercontent.com/Huang-chao-yan/EiBALM-LLIE/aed1d9b3a5360d673cd761ddd597953a11a1aadf/dataset_edge/results_realblur
    files: {
      RealBlur-R/gt_1.png: gt_1_x1_LR.png, RealBlur-J/gt_1.png: gt_1_x1_HR.png,
      RealBlur-R/gt_2.png: gt_2_x1_LR.png, RealBlur-J/gt_2.png: gt_2_x1_HR.png,
      RealBlur-R/gt_3.png: gt_3_x1_LR.png, RealBlur-J/gt_3.png: gt_3_x1_HR.png,
      RealBlur-R/gt_4.png: gt_4_x1_LR.png, RealBlur-J/gt_4.png: gt_4_x1_HR.png,
      RealBlur-R/gt_5.png: gt_5_x1_LR.png, RealBlur-J/gt_5.png: gt_5_x1_HR.png,
      RealBlur-R/gt_6.png: gt_6_x1_LR.png, RealBlur-J/gt_6.png: gt_6_x1_HR.png,
      RealBlur-R/gt_7.png: gt_7_x1_LR.png, RealBlur-J/gt_7.png: gt_7_x1_HR.png,
      RealBlur-R/gt_8.png: gt_8_x1_LR.png, RealBlur-J/gt_8.png: gt_8_x1_HR.png,
      RealBlur-R/gt_9.png: gt_9_x1_LR.png, RealBlur-J/gt_9.png: gt_9_x1_HR.png,
      RealBlur-R/gt_10.png: gt_10_x1_LR.png, RealBlur-J/gt_10.png: gt_10_x1_HR.png,
      RealBlur-R/gt_11.png: gt_11_x1_LR.png, RealBlur-J/gt_11.png: gt_11_x1_HR.png,
      RealBlur-R/gt_12.png: gt_12_x1_LR.png, RealBlur-J/gt_12.png: gt_12_x1_HR.png,
      RealBlur-R/gt_13.png: gt_13_x1_LR.png, RealBlur-J/gt_13.png: gt_13_x1_HR.png,
      RealBlur-R/gt_17.png: gt_17_x1_LR.png, RealBlur-J/gt_17.png: gt_17_x1_HR.png,
      RealBlur-R/gt_18.png: gt_18_x1_LR.png, RealBlur-J/gt_18.png: gt_18_x1_HR.png,
      RealBlur-R/gt_19.png: gt_19_x1_LR.png, RealBlur-J/gt_19.png: gt_19_x1_HR.png,
      RealBlur-R/gt_20.png: gt_20_x1_LR.png, RealBlur-J/gt_20.png: gt_20_x1_HR.png,
      RealBlur-R/gt_21.png: gt_21_x1_LR.png, RealBlur-J/gt_21.png: gt_21_x1_HR.png}

authors:
  title: Authors' FiveK samples
  paired: true
  count: 2
  published: result
  edge: edge
  origin: github.com/Huang-chao-yan/EiBALM-LLIE (fivek/input as low, fivek/gt as high, fivek_res as result,
    fivek_edge as edge)
  source:
    url: https://raw.githubusercontent.com/Huang-chao-yan/EiBALM-LLIE/b90247f285ed0cbbd9d6014cbab0fb645eebf614
    files:
      low/0463.png: fivek/input/0463.png
      low/1185.png: fivek/input/1185.png
      high/0463.png: fivek/gt/0463.png
      high/1185.png: fivek/gt/1185.png
      result/0463.png: fivek_res/0463_17.8554_0.8364.png
      result/1185.png: fivek_res/1185_21.6493_0.9012.png
      edge/0463.png: fivek_edge/0463_x1_SR.png
      edge/1185.png: fivek_edge/1185_x1_SR.png

dicm:
  title: DICM
  folders: [DICM, Test]
  bundle: true
  count: 64
  origin: github.com/Li-Chongyi/Zero-DCE
  source:
    url: https://raw.githubusercontent.com/Li-Chongyi/Zero-DCE/e0f4adc54d0f23348c4a9b84acc08fe8778d5bfd/Zero-DCE_code/data/test_data/DICM
    files: [
      01.jpg, 02.jpg, 03.jpg, 04.jpg, 05.jpg, 06.jpg, 07.jpg, 08.jpg, 09.jpg, 10.jpg, 11.jpg, 12.jpg,
      13.jpg, 14.jpg, 15.jpg, 16.jpg, 17.jpg, 18.jpg, 19.jpg, 20.jpg, 21.jpg, 22.jpg, 25.jpg, 26.jpg,
      27.jpg, 28.jpg, 29.jpg, 30.jpg, 31.jpg, 32.jpg, 33.jpg, 34.jpg, 35.jpg, 36.jpg, 37.jpg, 38.jpg,
      39.jpg, 40.jpg, 41.jpg, 42.jpg, 43.jpg, 44.jpg, 45.jpg, 46.jpg, 47.jpg, 48.jpg, 49.jpg, 50.jpg,
      52.jpg, 53.jpg, 54.jpg, 55.jpg, 56.jpg, 57.jpg, 58.jpg, 60.jpg, 61.jpg, 62.jpg, 63.jpg, 64.jpg,
      65.jpg, 66.jpg, 67.jpg, 69.jpg]

lime:
  title: LIME
  folders: [LIME, Test]
  bundle: true
  count: 10
  origin: github.com/Li-Chongyi/Zero-DCE
  source:
    url: https://raw.githubusercontent.com/Li-Chongyi/Zero-DCE/e0f4adc54d0f23348c4a9b84acc08fe8778d5bfd/Zero-DCE_code/data/test_data/LIME
    files: [
      1.bmp, 10.bmp, 2.bmp, 3.bmp, 4.bmp, 5.bmp, 6.bmp, 7.bmp, 8.bmp, 9.bmp]

mef:
  title: MEF
  folders: [MEF, Test]
  bundle: true
  count: 17
  origin: github.com/csxuwu/CodeEnhance
  source:
    url: https://raw.githubusercontent.com/csxuwu/CodeEnhance/98bcc7a78f16e7f64210a94a230ba642d601acb4/test_imgs/MEF
    files: [
      Balloons.png, BelgiumHouse.png, Cadik.png, Candle.png, Cave.png, ChineseGarden.png, Farmhouse.png,
      House.png, Kluki.png, Lamp.png, Landscape.png, LightHouse.png, Madison.png, Memorial.png, Office.png,
      Tower.png, Venice.png]

fusion:
  title: Fusion
  folders: [Fusion, Test]
  bundle: true
  count: 18
  origin: the test images of RetinexNet, by Wei et al.; github.com/TwoTu/MF-LIME has 16 of them
  source:
    url: https://drive.google.com/uc?id=1OvHuzPBZRBMDWV5AKI-TtIxPCYY8EW70

npe:
  title: NPE
  folders: [NPE, Test]
  bundle: true
  count: 8
  origin: github.com/csxuwu/CodeEnhance
  source:
    url: https://raw.githubusercontent.com/csxuwu/CodeEnhance/98bcc7a78f16e7f64210a94a230ba642d601acb4/test_imgs/NPE
    files: [
      Parking.jpg, birds.jpg, harbor.JPG, night fall.JPG, rail.jpg, road.bmp, sculpture.JPG, skyscraper.jpg]

# These three are in no profile. Add them to `datasets` in params.yaml.
lolv2_real: &lolv2
  title: LOL-v2 (real)
  paired: true
  folders: [LOL-v2]
  part: Real_captured/Test
  count: 100
  origin: github.com/flyywh/CVPR-2020-Semi-Low-Light
  caution: LOL-v2's real test images overlap LOL's training pairs, from which our weights learned, so their scores
    on it are flattered.

lolv2_synthetic:
  <<: *lolv2
  title: LOL-v2 (synthetic)
  part: Synthetic/Test
  caution: ""

sice:
  title: SICE
  paired: true
  folders: [SICE, Dataset_Part2, Dataset_Part1]
  without: Lowlight_img
  origin: github.com/csjcai/SICE

# Well-lit photos, which the training of plus darkens.
bsds500:
  title: BSDS500
  folders: [BSDS500, BSR]
  part: data/images
  without: bench
  count: 500
  origin: github.com/BIDS/BSDS500
  source:
    url: https://github.com/BIDS/BSDS500/archive/a04b7c6c3a9f0ace74bf205c72a43d32e1c72722.zip

kodak:
  title: Kodak
  folders: [Kodak, Kodak-Lossless-True-Color-Image-Suite, PhotoCD_PCD0992]
  count: 24
  origin: github.com/MohamedBakrAli/Kodak-Lossless-True-Color-Image-Suite
  source:
    url: https://github.com/MohamedBakrAli/Kodak-Lossless-True-Color-Image-Suite/archive/dd2e1105fe8d9afe1120cd7e4c0e5e41f509a81b.zip

# Exposure brackets: runs of numbered frames that show one view at several exposures. plus learns from them.
sice_brackets:
  title: SICE's brackets
  folders: [Zero-DCE_extension]
  part: data/train_data
  count: 2002
  origin: github.com/Li-Chongyi/Zero-DCE_extension
  source:
    url: https://github.com/Li-Chongyi/Zero-DCE_extension/archive/09f202b690f82da939b8e6ec8535960ae97ad8bd.zip

demo_train:
  title: Demo training photos
  paired: true
  generated: train

demo:
  title: Demo
  paired: true
  generated: paired

demo_unpaired:
  title: Demo without references
  generated: unpaired
