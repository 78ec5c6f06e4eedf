<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">318.1</MDI>
      <MDI key="STATISTICS_MEAN">302</MDI>
      <MDI key="STATISTICS_MINIMUM">285.9</MDI>
      <MDI key="STATISTICS_STDDEV">9.5228672152877</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
